/* A user's program for the first release's interface. model-1-c.txt is what it printed with that release. */
#include <stdio.h>

#include "rig.h"

int main(void) {
    const double starts[4][2] = {{0, RIG_NO_AMBIENT}, {14, RIG_NO_AMBIENT}, {0, 5}, {12, 5}};
    const double steps[5] = {0.3, 7, 45, 2, 110}, powers[7] = {17, 17, 23, 0, 12, 40, 11};
    double inputs[RIG_INPUTS], parameters[4];
    rig_state state, saved;
    int run, k, i;
    for (run = 0; run < 4; run++) {
        if (rig_init(&state, 60, starts[run][0], starts[run][1]) != RIG_OK) return 1;
        for (k = 0; k < 20; k++) {
            inputs[RIG_IN_FLUID] = k < 12 ? RIG_IS_FLUID_SALT : RIG_IS_FLUID_OIL;
            inputs[RIG_IN_LOADING] = 15 + 35 * run + k / 6;
            inputs[RIG_IN_PRESSURE] = 2;
            inputs[RIG_IN_POWER] = powers[(k / 2 + run) % 7];
            saved = state;
            if (rig_step(&saved, steps[k % 5], inputs) != RIG_OK) return 2;
            state = saved;
            printf("%.12g%c", rig_temperature(&state), k % 5 == 4 ? '\n' : ' ');
        }
        if (rig_parameters(inputs, parameters) != RIG_OK) return 3;
        for (i = 0; i < 4; i++) printf("%.12g ", parameters[i]);
        printf("%d\n", rig_input_names[RIG_IN_POWER][0]);
    }
    return !rig_extrapolates(&state);
}
