/* Written by genmodel $version. See $name.h for its use. */
#include "$name.h"

#include <math.h>

#define COUNT(array) ((int)(sizeof(array) / sizeof((array)[0])))

$constants

/* After this many time constants nothing is left of any state. */
#define FORGOTTEN 200.0
/* Keeps decaying states out of the subnormal numbers, on which processors are slow. */
#define NEARLY_ZERO 1e-150

typedef ${name}_state run;

const char *const ${name}_input_names[${NAME}_INPUTS] = {$names};

static double clip(double value, double low, double high) {
    return value < low ? low : value > high ? high : value;
}

/* Comparisons with NaN are false, so NaN is not reasonable either. */
static int reasonable(double value) { return value >= -LARGEST_NUMBER && value <= LARGEST_NUMBER; }

/* ---- From the conditions to K, T, tau and n ---- */

static const struct condition {
    int categories;
    double low, high, exponent, centre, half_range, reach;
} conditions[${NAME}_INPUTS] = {
$conditions
};

/* Bend a number, scale its trained range to -1..1, and level it off beyond its reach. */
static double scaled(const struct condition *c, double value) {
    double inside, room = c->reach / 2;
    if (c->exponent != 1) {
        double ratio = fmax(value / c->high, 1e-300);
        value = c->exponent == 0 ? log(ratio) : pow(ratio, c->exponent);
    }
    value = (value - c->centre) / c->half_range;
    inside = clip(value, -1 - c->reach, 1 + c->reach);
    return inside + room * tanh((value - inside) / room);
}

/* Each family of map adds `share` times its four coordinates at `x` to `sum`. Arrays are in row order. */
$families
$arrays

/* |K|, T, tau and n at the power `level` and the other `inputs`. */
static void look_up(double level, const double *inputs, double *found) {
    double x[WIDTH], sum[4] = {0, 0, 0, 0}, delay_share, mean_time, root;
    int i, code, column = 0;
    for (i = 0; i < ${NAME}_INPUTS; i++) {
        if (!conditions[i].categories) x[column++] = scaled(&conditions[i], i ? inputs[i] : level);
        for (code = 1; code <= conditions[i].categories; code++) x[column++] = inputs[i] == code ? 1 : -1;
    }
$calls
    for (i = 0; i < 4; i++) sum[i] = clip(sum[i], -MAX_COORDINATE, MAX_COORDINATE);
    delay_share = fmin(1 / (1 + exp(-sum[3])), MAX_DELAY_SHARE);
    mean_time = exp(sum[1]);
    root = (1 - delay_share) * exp(-sum[2]);
    found[3] = clip(root * root, MIN_ORDER, MAX_ORDER);
    found[0] = exp(sum[0]);
    found[1] = mean_time * (1 - delay_share) / found[3];
    found[2] = mean_time * delay_share;
}

/* No run is made at zero power, so only a power that is really applied takes the map far below the runs. */
static double map_power(double working, double power) {
    if (IDLE_POWER <= 0) return working;
    return fmax(working, power > OFF_SHARE * IDLE_POWER ? fmin(power, ON_FLOOR * IDLE_POWER) : IDLE_POWER);
}

static int acceptable(const double *inputs) {
    int i;
    for (i = 0; i < ${NAME}_INPUTS; i++) {
        double value = inputs[i];
        if (!reasonable(value)) return 0;
        if (conditions[i].categories && (value != floor(value) || value < 1 || value > conditions[i].categories))
            return 0;
    }
    return 1;
}

/* ---- The lags ----
 * In time scaled by T, they are a chain of equal lags and a few faster ones beside it, each counted from the
 * target at the head of the queue. The order n only sets the weights by which they are read. They run behind
 * the present by the delay, and the input since then waits in the queue. */

$tables

static void relax(run *s, double until, double jump) {
    double length = (until - s->clock) * s->queue[0].rate, shares[TAPS];
    int i, distance;
    if (length > 0) {
        s->clock = until;
        length = fmin(length, FORGOTTEN);
        shares[0] = exp(-length);
        for (distance = 1; distance < TAPS; distance++) shares[distance] = shares[distance - 1] * length / distance;
        for (i = TAPS - 1; i >= 0; i--) {
            double passed = 0;
            for (distance = 0; distance <= i; distance++) passed += shares[distance] * s->lags[i - distance];
            s->lags[i] = passed;
        }
        for (i = 0; i < COUNT(fast_rates); i++) s->lags[TAPS + i] *= exp(fmax(-fast_rates[i] * length, -FORGOTTEN));
    }
    for (i = 0; i < COUNT(s->lags); i++) s->lags[i] += jump + NEARLY_ZERO;
}

static void drop(run *s, int first, int count) {
    int i;
    s->queued -= count;
    for (i = first; i < s->queued; i++) s->queue[i] = s->queue[i + count];
}

/* A delay that grows faster than time passes holds the output; it never replays the past. */
static void catch_up(run *s, double clock) {
    while (s->queued > 1 && s->queue[1].start < clock) {
        relax(s, s->queue[1].start, s->queue[0].target - s->queue[1].target);
        drop(s, 0, 1);
    }
    relax(s, clock, 0);
}

static double duration(const run *s, int i, double end) {
    return (i + 1 < s->queued ? s->queue[i + 1].start : end) - s->queue[i].start;
}

/* Average the two neighbours in the queue between which that moves least heat. */
static void make_room(run *s, double end) {
    double least = HUGE_VAL, first, second;
    int i, best = 1;
    for (i = 1; i + 1 < s->queued; i++) {
        double moved = fabs(s->queue[i + 1].target - s->queue[i].target) * duration(s, i, end) * s->queue[i].rate *
                       duration(s, i + 1, end) * s->queue[i + 1].rate;
        if (moved < least) {
            least = moved;
            best = i;
        }
    }
    first = duration(s, best, end) * s->queue[best].rate;
    second = duration(s, best + 1, end) * s->queue[best + 1].rate;
    if (first + second > 0) {
        s->queue[best].target += (s->queue[best + 1].target - s->queue[best].target) * second / (first + second);
        s->queue[best].rate = (first + second) / (duration(s, best, end) + duration(s, best + 1, end));
    }
    drop(s, best + 1, 1);
}

static void enqueue(run *s, double start, double target, double rate) {
    if (target == s->queue[s->queued - 1].target && rate == s->queue[s->queued - 1].rate) return;
    if (s->queued == COUNT(s->queue)) make_room(s, start);
    s->queue[s->queued].start = start;
    s->queue[s->queued].target = target;
    s->queue[s->queued++].rate = rate;
}

static double rise(const run *s) {
    double n = clip(s->n, MIN_ORDER, MAX_ORDER), total = s->queue[0].target;
    int cell = (int)fmin(n, COUNT(cell_starts) - 2), row;
    double position = (n - cell) * ORDER_STEPS;
    int column = (int)fmin(position, ORDER_STEPS - 1);
    for (row = cell_starts[cell]; row < cell_starts[cell + 1]; row++) {
        const double *weight = &order_weights[row * (ORDER_STEPS + 1) + column];
        total += (weight[0] + (position - column) * (weight[1] - weight[0])) * s->lags[weighted_lags[row]];
    }
    return total;
}

/* ---- How the parameters follow a power that varies ---- */

/* A simulator may round the value that stands for no ambient, or convert its unit. */
static int starts_warm(const run *s) { return s->ambient > ${NAME}_NO_AMBIENT + 1; }

/* A moving average of the power, weighted by how active the heater has just been; its value in the middle of a
 * step of `length` memories. A heater that is switched fast therefore acts as its mean. */
static double working_power(run *s, double power, double length) {
    double departure = power - s->power_before, size = fabs(departure), fading = s->activity - size;
    double half_decay = exp(-length / 2), decay = half_decay * half_decay, lasting, gained, offset;
    s->peak = fmax(s->peak, size);
    lasting = size + IDLE_WEIGHT * s->peak;
    gained = fmax(lasting * (1 - half_decay) + fading * length / 2 * half_decay, NO_WEIGHT);
    offset = (s->total - s->weight * departure) * half_decay / (s->weight * half_decay + gained);
    gained = lasting * (1 - decay) + fading * length * decay;
    s->activity = size + fading * decay + NO_WEIGHT;
    s->weight = s->weight * decay + gained;
    s->total = s->total * decay + gained * departure;
    return power + offset;
}

/* T sets the pace at once. The delay and the order are smoothed, so that the temperature does not jump. */
static void hold(run *s, double since, double seconds) {
    double power = s->inputs[0], length = fmin(seconds / MEMORY, FORGOTTEN), level, gained, share;
    s->working = working_power(s, power, length);
    level = map_power(s->working, power);
    if (level != s->level) look_up(s->level = level, s->inputs, s->mapped);
    gained = -expm1(-length) * (starts_warm(s) ? 1 : s->peak + NO_WEIGHT);
    s->smoothed = s->smoothed * exp(-length) + gained;
    share = s->smoothed > 0 ? gained / s->smoothed : 1;
    s->tau += share * (s->mapped[2] - s->tau);
    s->n += share * (s->mapped[3] - s->n);
    enqueue(s, since, SIGN * s->mapped[0] * (power - s->anchor) + s->shift, 1 / s->mapped[1]);
}

/* The steady temperature is K*(power - anchor) plus a constant, which the first step's conditions fix. */
static void begin(run *s, const double *inputs) {
    int warm = starts_warm(s);
    double rest_power = warm ? 0 : s->power_before, at_rest[4];
    s->anchor = rest_power < fmin(REFERENCE_POWER, conditions[0].low) ? rest_power : REFERENCE_POWER;
    look_up(map_power(rest_power, rest_power), inputs, at_rest);
    s->shift = (warm ? s->ambient - s->initial_temperature : 0) - SIGN * at_rest[0] * (rest_power - s->anchor);
}

/* ---- The interface ---- */

int ${name}_init(${name}_state *s, double initial_temperature, double power_before, double ambient) {
    static const run blank = {.queue = {{0, 0, 1}}, .queued = 1, .n = 1};
    if (!reasonable(initial_temperature) || !reasonable(power_before) || !reasonable(ambient) ||
        initial_temperature < ${NAME}_NO_AMBIENT)
        return ${NAME}_BAD_START;
    *s = blank;
    s->temperature = s->initial_temperature = initial_temperature;
    s->power_before = power_before;
    s->ambient = ambient;
    return ${NAME}_OK;
}

int ${name}_step(${name}_state *s, double dt, const double inputs[${NAME}_INPUTS]) {
    double done = 0;
    int i;
    if (s->queued < 1 || s->queued > COUNT(s->queue)) return ${NAME}_BAD_START;
    if (!(dt >= 0 && dt <= MAX_STEP)) return ${NAME}_BAD_TIME;
    if (!acceptable(inputs)) return ${NAME}_BAD_INPUT;
    if (dt == 0) return ${NAME}_OK;
    if (!s->started) begin(s, inputs);
    for (i = 0; i < ${NAME}_INPUTS; i++) {
        if (s->started && inputs[i] == s->inputs[i]) continue;
        if (s->started) s->unsettled_until = s->time + substeps[COUNT(substeps) - 1] * MEMORY;
        s->inputs[i] = inputs[i];
        s->level = HUGE_VAL;
    }
    s->started = 1;
    /* A long step is cut while the working power moves, so that the result does not depend on the steps. */
    for (i = 0; s->time < s->unsettled_until && i < COUNT(substeps); i++) {
        if (substeps[i] >= dt / MEMORY - substeps[0] / 2) break;
        hold(s, s->time + done, substeps[i] * MEMORY - done);
        done = substeps[i] * MEMORY;
    }
    hold(s, s->time + done, dt - done);
    s->time += dt;
    catch_up(s, s->time - s->tau);
    s->temperature = s->initial_temperature + rise(s);
    return ${NAME}_OK;
}

double ${name}_temperature(const ${name}_state *s) { return s->temperature; }

int ${name}_extrapolates(const ${name}_state *s) {
    int i, resting = s->inputs[0] == 0 || s->inputs[0] == s->anchor;
    if (s->started && s->anchor != REFERENCE_POWER) return 1;
    for (i = resting; s->started && i < ${NAME}_INPUTS; i++) {
        const struct condition *c = &conditions[i];
        double value = i ? s->inputs[i] : s->working, slack = 1e-9 * fmax(fabs(c->low), fabs(c->high));
        if (!c->categories && (value < c->low - slack || value > c->high + slack)) return 1;
    }
    return 0;
}

int ${name}_parameters(const double inputs[${NAME}_INPUTS], double parameters[4]) {
    if (!acceptable(inputs)) return ${NAME}_BAD_INPUT;
    look_up(map_power(inputs[0], inputs[0]), inputs, parameters);
    parameters[0] *= SIGN;
    return ${NAME}_OK;
}
