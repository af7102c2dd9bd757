static void add_neural(const double *x, double share, double *sum, const double *trend, const double *hidden,
                       const double *output, int units) {
    int unit, i, c;
    add_linear(x, share, sum, trend);
    for (unit = 0; unit < units; unit++) {
        double activation = hidden[unit];
        for (i = 0; i < WIDTH; i++) activation += x[i] * hidden[units * (i + 1) + unit];
        activation = tanh(activation);
        for (c = 0; c < 4; c++) sum[c] += share * activation * output[4 * unit + c];
    }
}
