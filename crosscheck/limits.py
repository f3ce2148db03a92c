"""The largest scenarios that are accepted. docs/scenarios.md lists them for users."""

SERVERS = 100_000  # at one station
ALL_SERVERS = 1_000_000
STATIONS = 10_000
CLASSES = 1_000
STATIONS_TIMES_CLASSES = 100_000
USERS = 1_000_000
ACTIVITIES = 100_000
PERIODS = 20_000
POINTS = 10_000  # in the grid of an experiment
REPLICATIONS = 10**9  # at one point
BATCHES = 1_000
CHOSEN_KEYS = 200  # in an optimisation
WORKERS = 256  # on one machine
JOBS_PRESENT = 1_000_000  # the default of the `job_limit` key
EVENTS = 1e12  # expected in one run
PILOT_EVENTS = 5_000_000  # that are run to confirm that a run would never get to its end
AT_ONCE = 10**8  # jobs in a batch, or users and jobs at the start
KEY_PARTS = 32  # of a dotted key
MAGNITUDE = 1e30  # of a time, a speed or a cost, so that no sum of them overflows
SCENARIO_CHARACTERS = 20_000_000
STEPS = 100_000  # in a replay
REPLAYED = 10_000_000  # jobs and pending events that a replay looks at, summed over its steps

# Pathways
PATHWAY_PARTS = 10_000  # of each kind: inputs, variables, resources, stocks, pathways, names
LOCAL_VALUES = 10**8  # jobs present times their local names, unless `job_limit` is given
UNITS = 10**9  # of a resource
RESOURCE_PERIODS = 1_000_000  # resources times periods
STEPS_CHARACTERS = 200_000  # in all
NESTING = 100  # of blocks and expressions together
TURNS = 1_000_000  # passes through loops, and jobs started, at one instant
IDLE_EVENTS = 100_000  # in a row behind a closed door, while all the foreground jobs wait
LATE_EVENTS = 10_000_000  # behind a closed door, before fewer foreground jobs are present
