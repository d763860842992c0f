"""The tuned numbers of the default method, each with its reason. None is an option.

Those of the master's moves and of the surrogates stand at the top of their own files.
"""

from typing import NamedTuple

# Sharing the budget


class Weights(NamedTuple):
    """Each kind of step's share of the points, if all of them gain alike."""

    cuts: float
    moves: float
    curves: float
    walks: float = 0.0


SEPARATE = Weights(1.0, 0.002, 0.002)
"""Oracles read different inputs, so a probe costs one of them while a point costs all."""
WITH_DUALS = Weights(1.0, 0.2, 0.2)
"""A relaxation gives cuts for nothing."""
SMOOTH = Weights(0.3, 0.6, 1.0)
"""Continuous or wide inputs, where a quadratic gains most from each point."""
SMOOTH_AND_FREE = Weights(0.05, 0.6, 1.0)
"""The same with no costs and no rows, which leaves the master nothing to add."""
SMOOTH_AND_NOISY = Weights(1.0, 0.4, 0.7)
"""The same where probes get by with far fewer replications than contenders."""
MANY_OPTIONS = Weights(0.1, 1.0, 0.3)
"""Probing every option of every choice, as in a layout, would cost more than it tells."""
DISCRETE = Weights(1.0, 0.9, 0.3)
DISCRETE_AND_FREE = Weights(0.15, 1.0, 0.3)
"""With no costs and no rows, one round of probes tells little more than a surrogate does."""
MANY_LIMITS = Weights(1.0, 0.25, 0.3)
"""Cuts use every element of a vector requirement at once, and so gain most."""
WIDE = 200
"""Columns. On a wider master the surrogate is slow and vague, so its share falls."""
FEW_INPUTS = 20
"""With no more, the surrogates keep up even with separate oracles."""
SMOOTH_SHARE = 0.15
"""Of the decisions: with this many wide ones, quadratics lead."""
OPTIONS_A_DECISION = 3
"""More probes than this for each decision count as many options."""
MINOR = 0.1
"""A kind of step with less weight has no say in when to stop."""
HORIZON, LEAST_HORIZON = 3, 10
"""Gains count as recent for so many points a decision, and these more. Older ones were easier."""
LEAST_SHARE, MOST_RATE = 0.12, 3.0
"""Of a kind of step that gains nothing, and of the best, beside 1 for the usual rate."""
MOST_NEWS = 0.6
"""The most that one turn counts in a rate, so that a long one does not erase the rest."""
HEAD_START, SMOOTH_HEAD_START = 2, 4
"""Turns of the leading step before any other; for quadratics, turns a decision."""
SIGNIFICANT, SIGNIFICANT_NOISY = 1e-5, 2e-3
"""The share of the objective that counts as progress, when deciding to stop."""
IDLE_TURNS, HOPELESS_TURNS = 8, 60
"""Turns with no new simulation, before the solver is asked for any untried point; and before the
search ends where it cannot be asked."""
FREE_POINTS = 25
"""Untried points in a row with no new call, which end a search. The last step then combines what
is known in one MILP."""
MOST_EXCLUDED = 2000
"""Beyond this many points, no-good cuts cost more than an untried point is worth."""

# The opening

LADDER, MOST_RUNGS = 6.0, 12
"""The factor by which a generous range is narrowed for as long as that pays, and how often."""
SUSPECT, VERY_SUSPECT = 100.0, 1000.0
"""Ranges so large may be generous: at the first, although the nearest points are no better than
the master's own; at the second, although the middle is better."""
REFILL_STAGES, FEW_NEW_ONES = 2, 6
"""Secants of many binaries at once do not add up, so a plan is filled in this many more stages,
unless there are no more new ones than the second."""
BENDERS_ROUNDS, BENDERS_NODES = (200, 30), 200
"""For the relaxations' best point: the most rounds on the master's LP and on its MILP, and the most
nodes in one."""
BENDERS_GAP, BENDERS_SHARE = 1e-4, 0.3
"""The gap at which those rounds end, and the most of the limits that they take."""
MOST_EDGES, EDGES_A_POINT = 60, 10
"""Feasibility cuts that the trust region keeps, and the most that one refused point adds."""
RESTORING_TRIES = 8
"""Pulls towards accepted inputs after an oracle has refused a point."""
PULLED = (0.2, 1.5)
"""The range of the share of an oracle's inputs that one such pull moves."""
INSISTENCE = 5.0
"""The weight of what a restart changes, so that the nearest feasible point keeps it."""

# Local cuts

TIGHT = 0.05
"""A relaxation within this share of its oracle's value has slopes worth following."""
PROBE_SHARE, LEAST_PROBE, LEAST_GLANCE = 4, 3, 5
"""A probe is paired, and so gets this many times fewer replications than a contender, but at
least the second. A contender is dropped on those only if they are at least the third."""
CLEAR_LOSS = 2.5
"""Standard errors by which a point must be behind to get no more replications."""
SLOW_CALL = 0.05
"""Seconds. Only with calls this slow does the time limit decide whether probes can be afforded."""
KEPT_CUTS = 50
"""For each simulation, since an oracle's inputs often stay the same from centre to centre."""
REMEMBERED_FROM, REMEMBERED_CENTRES = 24, 40
"""With this many binaries, only the promising ones are probed again, judged by so many centres."""
PROBED_ZEROS, LEAST_PROBED_ZEROS = 0.7, 6
"""How many of those zeros are probed: for each one of the pattern, and at least."""
DROPPED = (0.3, 0.1)
"""A dropped one changes secants less than an added one: in a pattern's distance, and its age."""
SURROGATE_DOUBT = 0.5
"""The share of the surrogate's spread that its secants keep, so that they explore."""
SHORT_STEP = 0.1
"""Flips a decision. Old secants serve for longer steps; after a shorter one all are taken anew."""
CLOSE = 0.025
"""A descent within this share of the best is worth fresh probes and several tries."""
REFRESHES = 1
"""Rounds of fresh probes that any descent gets, since old secants may have ended it early."""
SIZES_AT_AN_OPTIMUM = 3
"""How far up a catalogue is probed when no next size helps. Small sizes differ too little."""
SMALLEST_RADIUS = 4
"""Flips: enough to exchange two items between two assignments."""
WIDENING, NARROWING, ANNEALED_NARROWING = 1.5, 0.7, 0.85
"""Of the radius after a step that worked, and one that failed. Annealed tries are cheaper."""
FIRST_REACH_IN_STEPS, FULL_REACH_IN_STEPS = 2.0, 3.0
"""How many probe lengths a general input may move: at first, and if no shorter move is allowed."""
REFINING = 3.0
"""The factor by which probes shorten when no step helps."""
NOISY_STEP, ROUGH_STEP, POLISHING_STEP = 0.25, 0.01, 1e-4
"""The shortest probes as shares of an input's size: over the root of the sample under noise, at a
point that is not the best, and at the best."""
TRIES, SMOOTH_TRIES, ANNEALED_TRIES, MOST_TRIES = 4, 2, 16, 34
"""Failed steps before a centre is given up: more where each costs little beside the probes."""
TRUSTED_ANNEALER = 3
"""Successes, before its finding no better point is believed without asking the solver."""
CRAWL, CRAWLS_BEHIND = 6, 20
"""A descent is given up if it trails the leader by 20 times what its last 6 rounds gained."""
CATCHING_UP = 2
"""A descent is thought good for this many times the gain of its last two steps."""
CORRECTIONS = 3
"""Of a step that lands just outside a requirement. Each costs one point, and no probe."""

# Restarts

REBUILD_ODDS, ECONOMY_ODDS, ASIDE_ODDS, BINARY_ASIDE_ODDS = 8.0, 12.0, 3.0, 0.5
"""How often each restart is drawn at first, beside 1 for a shake of general inputs."""
SHAKE_ODDS, SMALL_SPACE = (0.3, 8.0), 800
"""Among few binaries a rebuilt part keeps falling back, while a random jump is cheap. Its odds are
the second over the square of their number, within the first."""
REWARD = 0.5
"""Added to the odds of a restart that found a better optimum. One that had none is halved."""
KEPT_ONES = (0.1, 0.6)
"""The range of the share of an oracle's ones that a rebuilding keeps."""
EXCHANGE, EMPTYING, FROM_THE_WORST, MOST_RELATED = 0.3, 0.3, 0.6, 4
"""The chances that a rebuilding swaps two oracles' patterns, empties one, and begins at the worst;
and the most others that it takes along."""
RECENT_REJECTS, LONGEST_ASIDE = 60, 10
"""The latest points that a step aside avoids, and its most single steps."""
ECONOMIES = 12
"""Cheaper values that are tried, at a point each, to find one that the requirements can bear."""
LIFTED = 0.7
"""The share of the other sizes that grow when one shrinks."""
WORTH_RELEASING = 0.03
"""A descent with a decision held goes on freely if it ends within this share of the base."""
AS_GOOD = 0.003
"""The base moves to an optimum within this share of it, whose neighbours are other ones."""
PATIENCE, BINARY_PATIENCE, MOST_PATIENCE, KNOWN_OPTIMUM = 10, 40, 80, 3
"""Fruitless restarts before stopping: at least, with binaries, and at most. Falling back into a
known optimum says more for the incumbent, and counts as the last."""
STALL, STALL_AN_ORACLE = 4, 3
"""Restarts without a better base before it is left, and more for each oracle."""
TIE_BREAK, MEAN_WEIGHTS, SURCHARGE = 0.02, (0.05, 0.7), (0.02, 0.1)
"""Under a worst case: the weight of the mean that judges progress, the range from which the
search's own is drawn, and that of the surcharge on the worst term."""
PRESSING, RETURNING = 0.5, 0.3
"""The chances that a stalled base presses on the incumbent's worst term, or just returns to it."""
RECOMBINE_EVERY = 5
"""Restarts. More often, there would be few new patterns to combine."""
PATTERNS, MOST_EXCHANGED = 1200, 30
"""Over all oracles: about the most with which the solver is still quick. And the most oracles whose
patterns are all tried on each other."""

# Moves ranked by the surrogate

REMEMBERED = 1500
"""Points, so that a step costs the same late in a run as early."""
WINDOW = 140
"""The nearest points, to which the surrogate is fitted. Its cost grows with the cube."""
GRAIN = 0.3
"""Of the reach. Closer points count as one, or a polished optimum would hide the landscape."""
SMALLER_SAMPLE_NOISE = 1e-3
"""Of the process's variance, for a point with half the replications."""
TUNING_STEPS, RETUNING = 6, 0.1
"""Steps of the length scales, each time that the data have grown by this share of the window."""
CANDIDATES, PARENTS, JOINED = (96, 48, 48), 4, 12
"""Moves scored in each round; the best, from which the next round moves on; and those that it
joins into longer steps."""
JOINING, STRETCH = (0.1, 0.7), (0.7, 1.5)
"""The ranges of the share of those that are joined, and of the factor on the joint step."""
FIRST_REACH, LEAST_REACH = 0.25, 0.01
"""Of a general input's move, as a share of its size. Finer work is left to the quadratic."""
REACH_GROWTH, REACH_HALVINGS = 1.3, 1.3
"""The factor after a gain, and the halvings after as many failures as there are general inputs."""
HEAT, WORSENINGS = 0.3, 30
"""The temperature at which a worse discrete move is taken, as a share of the lower quartile of so
many recent worsenings."""
WALK, WALK_A_DECISION = 20, 4
"""Moves without a new best before the walk goes back to it."""

# Quadratic steps

FIRST_RADIUS, LEAST_RADIUS, NOISY_RADIUS = 0.22, 1e-9, 0.06
"""Of the trust region, as a share of the inputs' sizes. Under noise the least is the last over
the root of the sample, since finer steps only fit that sample."""
REGROWN_RADIUS = 0.09
"""After the sample has doubled, which moves the optimum by about this."""
SMOOTH_LEVELS, MOST_SMOOTH = 6, 60
"""An integer needs more levels than this to look smooth. Beyond so many general inputs, a Hessian
costs more than it tells."""
LEAST_WHOLE_STEP = 0.7
"""An integer stays put once the region reaches less far."""
OVERDETERMINED, MOST_FITTED, TOO_CLOSE = 1.3, 140, 0.03
"""Points for each coefficient, and at most. Those within this share of the radius tell of a finer
scale than the step's, and are left out."""
MOST_LIMITS = 20
"""Of the requirements' elements, only the tightest get a quadratic of their own."""
SMALLER_SAMPLE_ERROR = 0.1
"""Of a change that was seen with half the replications."""
POOR_STEP, GOOD_STEP = 0.1, 0.7
"""Shares of the predicted gain, below which the region shrinks and above which it grows."""
SHRINKING, GENTLE_SHRINKING, MOST_SHRINKING = 0.5, 0.8, 0.2
"""The radius after a poor step, as a share of its length; where the points may be to blame; and
its least share of the old radius."""
STUCK_SHRINKING = 0.3
"""When the model has no step to offer."""
NEAR, GAP, DOUBT = 2.5, 0.02, 0.5
"""Points within so many radii count in full. A direction is a gap if they cover it less than this,
and gets a point if the slope's doubt along it is this share of the predicted gain."""
RESHAPING, FLATTEST, MOST_STRETCH = 0.3, 1e-2, 1e4
"""How fast the region takes the contours' shape, the least curvature that one step heeds, and the
most stretch. Any faster, it would follow a model's errors."""
MARGIN, MARGIN_AFTER_A_MISS = 0.02, 0.1
"""A step along a curved limit would land just outside it, so it aims inside by this share."""

# Large assignments

FEW_PAIRS, EVEN_PAIRS, MANY_PAIRS = 150, 400, 1500
"""Of an item and a host, each of which costs a round of cuts one probe. Up to the first there is no
walk, at the second it shares evenly with the cuts, and from the third it works alone."""
SURVEYING, BUILDING = 0.15, 0.4
"""The most of the calls left that go into landmarks, and into building the first point."""
OWN_SECONDS = 1e-4
"""About what the walk itself takes for a call, to tell how many fit in a time limit."""
LANDMARKS, NEAR_ITEMS, PROBES_AT_ONCE = 6, 40, 256
"""Enough to tell places apart in a few dimensions; the close items that are kept for each; and the
probes of a landmark that are in memory together."""
CHANGE_ODDS = (1.0, 0.3, 1.0)
"""Of handing over, passing on and rebuilding. The second matters mostly where hosts are full."""
HANDED_OVER, PASSED_ON, REBUILT = 2.5, 1.5, 3.5
"""The scales of the number of items in each. Close items often gain only by moving together."""
HOSTS_TRIED, MOVES_SEEN, MEMBERS_SEEN, BORDER = 3, 3, 8, 6
"""The hosts simulated for an item; the moves, and a host's members, among which prices choose; and
the close items among which another host is looked for."""
PRESSED = 0.3
"""The share of changes that begin at a host drawn by its steepness, which favours the worst."""
SIDE_BY_SIDE, SURVEY_EVERY, TURN = 8, 16, 0.5
"""Drafts in a round, few of which clash; rounds on one tariff; and a turn's drafts an item."""
FIRST_CYCLE, LONGEST_CYCLE, FRUITLESS_CYCLES, CALLS_A_DRAFT = 15, 240, 3, 5
"""Drafts for each item; the cycles without a gain before stopping; and about what a draft costs."""
WARMTHS, LAST_HEAT, DRAFTS_REMEMBERED = (0.12, 0.8), 0.03, 200
"""The range of the temperature at a cycle's start, and that at its end, as shares of the lower
quartile of so many recent worsenings."""
SOFTNESS, SHARPNESSES = (15.0, 1.0), (1.0, 15.0)
"""Of a worst case at a cycle's start and end, in typical prices; and the range of what a cycle
divides that by. Soft charges spread load over many hosts, and sharp ones are truer to the worst."""
MEAN_CHARGE, STEEPEST = 0.1, 8.0
"""Under a worst case: the weight of the mean, which keeps idle hosts tidy; and the exponent beyond
which a charge grows linearly, so that it cannot overflow."""
STRICTER, STRICTEST, REFUSAL = 1.5, 1e6, 10.0
"""The factor on the penalty for excess at each survey, its most, and what a refusal counts as."""

# Batches

STALL_A_CALL, LARGEST_BATCH = 16, 32
"""Evaluations without a gain for each call of a batch; and its most, unless they are given."""
BATCH_SPREAD = 0.6
"""How far the rest of a batch lies from a quadratic's minimum, as a share of the step there."""

# Noise

UNLIMITED_GROWTH = 8
"""How far the sample may grow when no limit says what can be afforded."""
ROUNDS_A_SAMPLE, ROUNDS_IF_CLEAR = 2, 8
"""Rounds of cuts without a clear gain before the sample doubles, and if noise hides nothing."""
ROUNDS_LEFT, BINARY_ROUNDS_LEFT = 1.5, 3
"""The rounds that the budget must still hold at the doubled sample."""
CLEAR_GAIN, RIVALS = 2.0, 3
"""Standard errors; and how many of the elite are looked at again, where there are binaries."""
