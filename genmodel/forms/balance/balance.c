/* A heater, a body, a hidden mass and a sensor for each temperature, as the weighted mean of a few members. The
 * first SIGNALS conditions act on the object, and the others move its parameters. Time counts in steps of STEP
 * seconds, temperatures in RANGE above LOW, and signals in their levels. */

$constants

$tables

$mapping

/* ---- The equations ---- */

static void derive_coefficients(const double *parameters, double *of) {
$coefficients
}

static void first_variables(const double *parameters, const double *of, const struct start *start,
                            const double *shares, double *now) {
$beginning
}

static void next_variables(const double *of, double *now) {
$equations
}

/* ---- Steps of any length ----
 * The variables are one step ahead of `behind`, and the present lies between the two at `phase`. Each step is
 * driven by the signals' means over the step before, of which `energy` collects the integrals. */

static void configure(part *s, int member, const double *conditions, double *parameters) {
    int i;
    for (i = 0; i < PARAMETERS; i++) parameters[i] = member_parameters[PARAMETERS * member + i];
    move(member, conditions, parameters);
    derive_coefficients(parameters, s->of[member]);
    for (i = 0; i < CONDITIONS; i++) s->conditions[i] = conditions[i];
}

static void take_step(part *s, int member) {
    int j;
    for (j = 0; j < OUTPUTS; j++) s->behind[member][j] = s->now[member][sensor_places[j]];
    next_variables(s->of[member], s->now[member]);
}

static void begin(part *s, const struct start *start, const double *conditions) {
    double parameters[PARAMETERS], shares[SIGNALS];
    int member, i;
    for (i = 0; i < SIGNALS; i++) shares[i] = conditions[i] / levels[i];
    for (member = 0; member < MEMBERS; member++) {
        configure(s, member, conditions, parameters);
        first_variables(parameters, s->of[member], start, shares, s->now[member]);
        take_step(s, member);
    }
}

static void advance(part *s, double dt, const double *conditions, double *temperatures) {
    double parameters[PARAMETERS], shares[SIGNALS], length = fmin(dt / STEP, LONGEST_HOLD);
    long steps = (long)(s->phase + length), step;
    int member, i, changed = 0;
    for (i = 0; i < SIGNALS; i++) {
        shares[i] = conditions[i] / levels[i];
        s->energy[i] += shares[i] * (steps ? 1 - s->phase : length);
    }
    for (i = SIGNALS; i < CONDITIONS; i++) changed |= conditions[i] != s->conditions[i];
    s->phase = s->phase + length - steps;
    for (member = 0; steps && member < MEMBERS; member++) {
        if (changed) configure(s, member, conditions, parameters);
        for (step = 0; step < steps; step++) {
            for (i = 0; i < SIGNALS; i++) s->now[member][given_places[i]] = step ? shares[i] : s->energy[i];
            take_step(s, member);
        }
    }
    for (i = 0; steps && i < SIGNALS; i++) s->energy[i] = shares[i] * s->phase;
    for (i = 0; i < OUTPUTS; i++) {
        double mean = 0;
        for (member = 0; member < MEMBERS; member++) {
            double behind = s->behind[member][i];
            mean += member_weights[member] * (behind + s->phase * (s->now[member][sensor_places[i]] - behind));
        }
        temperatures[i] = LOW + RANGE * mean;
    }
}
