static double log_strength(const double *x, const double *centres, const double *sharpness, int rule) {
    double total = 0;
    int i;
    for (i = 0; i < WIDTH; i++) {
        double distance = (x[i] - centres[WIDTH * rule + i]) * sharpness[WIDTH * rule + i];
        total -= distance * distance / 2;
    }
    return total;
}

/* Takagi-Sugeno rules. Strengths count from the strongest, so that they cannot all underflow. */
static void add_fuzzy(const double *x, double share, double *sum, const double *centres, const double *sharpness,
                      const double *consequents, int rules) {
    double strongest = -HUGE_VAL, total = 0, weighted[4] = {0, 0, 0, 0};
    int rule, c;
    for (rule = 0; rule < rules; rule++) strongest = fmax(strongest, log_strength(x, centres, sharpness, rule));
    for (rule = 0; rule < rules; rule++) {
        double strength = exp(log_strength(x, centres, sharpness, rule) - strongest);
        add_linear(x, strength, weighted, &consequents[4 * (WIDTH + 1) * rule]);
        total += strength;
    }
    for (c = 0; c < 4; c++) sum[c] += share * weighted[c] / total;
}
