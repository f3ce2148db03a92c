"""What must hold in any correct run, checked from its records and its scenario alone."""
