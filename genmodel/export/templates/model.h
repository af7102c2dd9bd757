/* $summary
 * Written by genmodel $version. C99; needs only <math.h>; allocates nothing; keeps no global state.
 *
 *     ${name}_state state;
 *     double inputs[${NAME}_INPUTS] = {$example};
 *     ${name}_init(&state, 20.0, 0.0, ${NAME}_NO_AMBIENT);
 *     while (${name}_step(&state, 1.0, inputs) == ${NAME}_OK && ${name}_temperature(&state) < limit) {
 *         inputs[${NAME}_IN_$heater] = next_power();
 *     }
 */
#ifndef ${NAME}_GENMODEL_H
#define ${NAME}_GENMODEL_H

#ifdef __cplusplus
extern "C" {
#endif

/* Places in the array of inputs, with the trained range of each. */
enum {
$inputs
    ${NAME}_INPUTS
};

/* The temperatures, for ${name}_output. */
enum {
$outputs
    ${NAME}_OUTPUTS
};
$categories
/* What the functions return. One that does not return OK has changed nothing. */
enum {
    ${NAME}_OK,
    ${NAME}_BAD_TIME,  /* dt is not from 0 to $max_step */
    ${NAME}_BAD_INPUT, /* an input is not finite, or is no category's number */
    ${NAME}_BAD_START  /* a value given to init is not finite, or the temperature is below absolute zero */
};

/* As the ambient: the object is at rest at its initial temperature. */
#define ${NAME}_NO_AMBIENT ($absolute_zero)

/* How many changes of input can wait out a lag chain's delay. Beyond that, the least important are averaged.
 * To save memory, define it (4 or more) alike for every file that includes this one. */
#ifndef ${NAME}_QUEUE
#define ${NAME}_QUEUE $segments
#endif

$structures
/* Plain data, so an assignment saves or restores a run. The members are private. */
typedef struct {
    double temperatures[${NAME}_OUTPUTS], power_before, ambient, first_power, mean_power, seconds_outside;
    int ready, started, changed, began_outside, outside;
$members
} ${name}_state;

/* The inputs' and the outputs' own names, in UTF-8. */
extern const char *const ${name}_input_names[${NAME}_INPUTS];
extern const char *const ${name}_output_names[${NAME}_OUTPUTS];

/* Begin a run, at rest at `initial_temperature` (degrees C) under `power_before`. With an ambient other than
 * ${NAME}_NO_AMBIENT, the object starts warm instead, and would cool to that without power. */
int ${name}_init(${name}_state *state, double initial_temperature, double power_before, double ambient);

/* The same, with a temperature for each output. */
int ${name}_init_each(${name}_state *state, const double initial_temperatures[${NAME}_OUTPUTS], double power_before,
        double ambient);

/* Hold `inputs` for `dt` seconds. Steps may have any length, and each another. */
int ${name}_step(${name}_state *state, double dt, const double inputs[${NAME}_INPUTS]);

/* The first output in degrees C, at the end of the last step. */
double ${name}_temperature(const ${name}_state *state);

/* Any output in degrees C; NaN if there is no such output. */
double ${name}_output(const ${name}_state *state, int output);

/* 1 if the start or the last step lay outside the trained range, in a condition or in a temperature.
 * A heater that is off does not count. */
int ${name}_extrapolates(const ${name}_state *state);

/* K, T (s), tau (s) and n, from the first input to the first output, for a step to `inputs` from the power at
 * which the training runs began. */
int ${name}_parameters(const double inputs[${NAME}_INPUTS], double parameters[4]);

#ifdef __cplusplus
}
#endif

#endif
