static void add_linear(const double *x, double share, double *sum, const double *trend) {
    int i, c;
    for (c = 0; c < 4; c++) {
        sum[c] += share * trend[c];
        for (i = 0; i < WIDTH; i++) sum[c] += share * x[i] * trend[4 * (i + 1) + c];
    }
}
