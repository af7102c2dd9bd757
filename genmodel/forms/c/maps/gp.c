#define OVERSHOOT $OVERSHOOT

/* A Legendre polynomial, continued smoothly beyond -1 and 1. */
static double polynomial(double x, int degree) {
    double inside = clip(x, -1, 1), before = 0, value = 1;
    int k;
    for (k = 1; k <= degree; k++) {
        double next = ((2 * k - 1) * inside * value - (k - 1) * before) / k;
        before = value;
        value = next;
    }
    if (x == inside) return value;
    return value * (1 + OVERSHOOT * tanh(fabs(x - inside) * degree * (degree + 1) / (2 * OVERSHOOT)));
}

static void add_gp(const double *x, double share, double *sum, const double *trend, const double *terms,
                   const double *weights, int count) {
    int k, c;
    add_linear(x, share, sum, trend);
    for (k = 0; k < count; k++) {
        const double *term = &terms[4 * k];
        double product = polynomial(x[(int)term[0]], (int)term[1]) * polynomial(x[(int)term[2]], (int)term[3]);
        for (c = 0; c < 4; c++) sum[c] += share * product * weights[4 * k + c];
    }
}
