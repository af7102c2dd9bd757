/* Written by genmodel $version. See $name.h for its use. */
#include "$name.h"

#include <math.h>

/* ---- What every form of model may use ---- */

#define COUNT(array) ((int)(sizeof(array) / sizeof((array)[0])))
#define CONDITIONS ${NAME}_INPUTS
#define OUTPUTS ${NAME}_OUTPUTS

/* `ambient` counts only if the start is `warm`. */
struct start {
    const double *temperatures;
    double power_before, ambient;
    int warm;
};

static double clip(double value, double low, double high) {
    return value < low ? low : value > high ? high : value;
}

$parts
/* ==== Where the model holds ==== */

$constants

static const struct limits {
    double low, high;
} condition_limits[CONDITIONS] = {
$condition_limits
}, temperature_limits[OUTPUTS] = {
$temperature_limits
};

static int excludes(const struct limits *limits, double value) { return value < limits->low || value > limits->high; }

static int works(double power) { return fabs(power) > HEATER_OFF && power != POWER_OF_REST; }

/* The main heater may be switched, and passes low powers on its way up. So once it has changed, it is judged by
 * its moving mean: at once if that is too large, and otherwise when it has worked outside for a while. */
static int heater_outside(${name}_state *s, double dt, double power) {
    const struct limits *limits = &condition_limits[0];
    double memory = HEATER_MEMORY;
    s->mean_power = power + (s->mean_power - power) * (memory > 0 ? exp(-dt / memory) : 0);
    s->seconds_outside = excludes(limits, s->mean_power) ? s->seconds_outside + dt * works(power) : 0;
    s->changed |= power != s->first_power;
    if (!works(power)) return 0;
    if (!s->changed) return excludes(limits, power);
    return fabs(s->mean_power) > fmax(-limits->low, limits->high) ||
           (excludes(limits, s->mean_power) && s->seconds_outside >= PATIENCE * memory);
}

static int rest_outside(const struct start *start) {
    double rest = start->warm ? 0 : start->power_before;
    return rest < LOWEST_REST || (works(rest) && excludes(&condition_limits[0], rest));
}

/* ==== The interface ==== */

const char *const ${name}_input_names[${NAME}_INPUTS] = {$input_names};
const char *const ${name}_output_names[${NAME}_OUTPUTS] = {$output_names};

/* How many each condition has; 0 for a number. */
static const int category_counts[CONDITIONS] = {$category_counts};

/* Comparisons with NaN are false, so NaN is not reasonable either. */
static int reasonable(double value) { return value >= -LARGEST_NUMBER && value <= LARGEST_NUMBER; }

static int acceptable(const double *inputs) {
    int i;
    for (i = 0; i < CONDITIONS; i++) {
        double value = inputs[i];
        if (!reasonable(value)) return 0;
        if (category_counts[i] && (value != floor(value) || value < 1 || value > category_counts[i])) return 0;
    }
    return 1;
}

int ${name}_init_each(${name}_state *s, const double initial_temperatures[${NAME}_OUTPUTS], double power_before,
        double ambient) {
    unsigned char *byte;
    int j;
    if (!reasonable(power_before) || !reasonable(ambient)) return ${NAME}_BAD_START;
    for (j = 0; j < OUTPUTS; j++) {
        if (!reasonable(initial_temperatures[j]) || initial_temperatures[j] < ${NAME}_NO_AMBIENT)
            return ${NAME}_BAD_START;
    }
    for (byte = (unsigned char *)s; byte < (unsigned char *)(s + 1); byte++) *byte = 0;
    for (j = 0; j < OUTPUTS; j++) s->temperatures[j] = initial_temperatures[j];
    s->mean_power = s->power_before = power_before;
    s->ambient = ambient;
    s->ready = READY_MARK;
    return ${NAME}_OK;
}

int ${name}_init(${name}_state *s, double initial_temperature, double power_before, double ambient) {
    double temperatures[OUTPUTS];
    int j;
    for (j = 0; j < OUTPUTS; j++) temperatures[j] = initial_temperature;
    return ${name}_init_each(s, temperatures, power_before, ambient);
}

/* The forms begin with the first step, because their starts depend on its conditions. */
static void begin_forms(${name}_state *s, const double *inputs) {
    struct start start;
    start.temperatures = s->temperatures;
    start.power_before = s->power_before;
    start.ambient = s->ambient;
    /* A simulator may round the value that stands for no ambient, or convert its unit. */
    start.warm = s->ambient > ${NAME}_NO_AMBIENT + 1;
$begins
    s->first_power = inputs[0];
    s->began_outside = rest_outside(&start);
    s->started = 1;
}

int ${name}_step(${name}_state *s, double dt, const double inputs[${NAME}_INPUTS]) {
    static const double weights[] = {$weights};
    double found[COUNT(weights)][OUTPUTS];
    int i, j;
    if (s->ready != READY_MARK) return ${NAME}_BAD_START;
    if (!(dt >= 0 && dt <= MAX_STEP)) return ${NAME}_BAD_TIME;
    if (!acceptable(inputs)) return ${NAME}_BAD_INPUT;
    if (dt == 0) return ${NAME}_OK;
    if (!s->started) begin_forms(s, inputs);
$advances
    s->outside = heater_outside(s, dt, inputs[0]) || s->began_outside;
    for (i = 1; i < CONDITIONS; i++) s->outside |= !category_counts[i] && excludes(&condition_limits[i], inputs[i]);
    for (j = 0; j < OUTPUTS; j++) {
        s->temperatures[j] = 0;
        for (i = 0; i < COUNT(weights); i++) s->temperatures[j] += weights[i] * found[i][j];
        s->outside |= excludes(&temperature_limits[j], s->temperatures[j]);
    }
    return ${NAME}_OK;
}

double ${name}_temperature(const ${name}_state *s) { return s->temperatures[0]; }

double ${name}_output(const ${name}_state *s, int output) {
    return output >= 0 && output < OUTPUTS ? s->temperatures[output] : NAN;
}

int ${name}_extrapolates(const ${name}_state *s) { return s->outside; }

int ${name}_parameters(const double inputs[${NAME}_INPUTS], double parameters[4]) {
    if (!acceptable(inputs)) return ${NAME}_BAD_INPUT;
    look_up_$chain(map_power_$chain(inputs[0], inputs[0]), inputs, parameters);
    parameters[0] *= SIGN_$chain;
    return ${NAME}_OK;
}
