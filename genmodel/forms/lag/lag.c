$constants

/* After this many time constants nothing is left of any state. */
#define FORGOTTEN 200.0
/* Keeps decaying states out of the subnormal numbers, on which processors are slow. */
#define NEARLY_ZERO 1e-150

$parameters
/* ---- The lags ----
 * In time scaled by T, they are a chain of equal lags and a few faster ones beside it, each counted from the
 * target at the head of the queue. The order n only sets the weights by which they are read. They run behind
 * the present by the delay, and the input since then waits in the queue. */

$tables

static void relax(part *s, double until, double jump) {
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

static void drop(part *s, int first, int count) {
    int i;
    s->queued -= count;
    for (i = first; i < s->queued; i++) s->queue[i] = s->queue[i + count];
}

/* A delay that grows faster than time passes holds the output; it never replays the past. */
static void catch_up(part *s, double clock) {
    while (s->queued > 1 && s->queue[1].start < clock) {
        relax(s, s->queue[1].start, s->queue[0].target - s->queue[1].target);
        drop(s, 0, 1);
    }
    relax(s, clock, 0);
}

static double duration(const part *s, int i, double end) {
    return (i + 1 < s->queued ? s->queue[i + 1].start : end) - s->queue[i].start;
}

/* Average the two neighbours in the queue between which that moves least heat. */
static void make_room(part *s, double end) {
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

static void enqueue(part *s, double start, double target, double rate) {
    if (target == s->queue[s->queued - 1].target && rate == s->queue[s->queued - 1].rate) return;
    if (s->queued == COUNT(s->queue)) make_room(s, start);
    s->queue[s->queued].start = start;
    s->queue[s->queued].target = target;
    s->queue[s->queued++].rate = rate;
}

static double rise(const part *s) {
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

/* A moving average of the power, weighted by how active the heater has just been; its value in the middle of a
 * step of `length` memories. A heater that is switched fast therefore acts as its mean. */
static double working_power(part *s, double power, double length) {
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
static void hold(part *s, double since, double seconds) {
    double power = s->inputs[0], length = fmin(seconds / MEMORY, FORGOTTEN), level, gained, share;
    s->working = working_power(s, power, length);
    level = map_power(s->working, power);
    if (level != s->level) look_up(s->level = level, s->inputs, s->mapped);
    gained = -expm1(-length) * (s->warm ? 1 : s->peak + NO_WEIGHT);
    s->smoothed = s->smoothed * exp(-length) + gained;
    share = s->smoothed > 0 ? gained / s->smoothed : 1;
    s->tau += share * (s->mapped[2] - s->tau);
    s->n += share * (s->mapped[3] - s->n);
    enqueue(s, since, SIGN * s->mapped[0] * (power - s->anchor) + s->shift, 1 / s->mapped[1]);
}

/* The steady temperature is K*(power - anchor) plus a constant, which the first step's conditions fix. */
static void begin(part *s, const struct start *start, const double *conditions) {
    double rest_power = start->warm ? 0 : start->power_before, at_rest[4];
    int i;
    s->initial_temperature = start->temperatures[0];
    s->power_before = start->power_before;
    s->warm = start->warm;
    s->queue[0].rate = s->n = s->queued = 1;
    s->level = HUGE_VAL;
    for (i = 0; i < CONDITIONS; i++) s->inputs[i] = conditions[i];
    s->anchor = rest_power < fmin(REFERENCE_POWER, LOWEST_POWER) ? rest_power : REFERENCE_POWER;
    look_up(map_power(rest_power, rest_power), conditions, at_rest);
    s->shift = (s->warm ? start->ambient - s->initial_temperature : 0) - SIGN * at_rest[0] * (rest_power - s->anchor);
}

static void advance(part *s, double dt, const double *conditions, double *temperatures) {
    double done = 0;
    int i;
    for (i = 0; i < CONDITIONS; i++) {
        if (conditions[i] == s->inputs[i]) continue;
        s->unsettled_until = s->time + substeps[COUNT(substeps) - 1] * MEMORY;
        s->inputs[i] = conditions[i];
        s->level = HUGE_VAL;
    }
    /* A long step is cut while the working power moves, so that the result does not depend on the steps. */
    for (i = 0; s->time < s->unsettled_until && i < COUNT(substeps); i++) {
        if (substeps[i] >= dt / MEMORY - substeps[0] / 2) break;
        hold(s, s->time + done, substeps[i] * MEMORY - done);
        done = substeps[i] * MEMORY;
    }
    hold(s, s->time + done, dt - done);
    s->time += dt;
    catch_up(s, s->time - s->tau);
    temperatures[0] = s->initial_temperature + rise(s);
}
