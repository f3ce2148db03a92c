"""Running an unedited SimPy script or notebook, and observing what it does.

In our own process, `reading` turns the file into cells of Python, and `launching` starts a `child`
process to run them. There a `watcher` hooks into SimPy. It keeps an `environment_monitor` for each
environment and a `resource_monitor` for each resource, while the `rng_tracker` follows the random
number generators. `summary` turns all that into `observations`, which are plain data and are sent
back. What they mean is for the floors above to judge. The `workspace` holds the files of all runs,
and tidies up if we are stopped.

The child imports neither `events` nor `processes`, since a script may have modules of those names.
"""
