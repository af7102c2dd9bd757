#define OUTPUT_TERMS $OUTPUT_TERMS
#define OVERLAP $OVERLAP
#define MOST_PREMISES $MOST_PREMISES

static double membership(const double *x, const double *reads, const double *corner) {
    double value = 0;
    int i;
    for (i = 0; i < WIDTH; i++) value += reads[i] * x[i];
    return clip(fmin((value - corner[0]) / (corner[1] - corner[0]), (corner[3] - value) / (corner[3] - corner[2])), 0, 1);
}

/* Of the union of the cut output terms: their trapezoids, less the triangles that neighbours share. */
static double centroid(const double *cuts) {
    double area = 0, moment = 0;
    int k;
    for (k = 0; k < OUTPUT_TERMS; k++) {
        double place = k - (OUTPUT_TERMS - 1) / 2.0, cut = fmin(cuts[k], 1);
        double lower = k ? fmin(fmin(cut, cuts[k - 1]), 0.5) : 0;
        double own = cut * (1 + OVERLAP - OVERLAP * cut), shared = OVERLAP * lower * (1 - lower);
        area += own - shared;
        moment += place * own - (place - 0.5) * shared;
    }
    return moment / fmax(area, 1e-300);
}

static void add_mamdani(const double *x, double share, double *sum, const double *reads, const double *corners,
                        const double *premises, const double *conclusions, const double *middle,
                        const double *spacing, int terms, int rules) {
    double cuts[4 * OUTPUT_TERMS] = {0};
    int rule, k;
    for (rule = 0; rule < rules; rule++) {
        double strength = 1;
        for (k = 0; k < MOST_PREMISES; k++) {
            int term = (int)premises[MOST_PREMISES * rule + k];
            if (term >= 0 && term < terms) strength *= membership(x, &reads[WIDTH * term], &corners[4 * term]);
        }
        for (k = 0; k < COUNT(cuts); k++) cuts[k] += strength * conclusions[COUNT(cuts) * rule + k];
    }
    for (k = 0; k < 4; k++) sum[k] += share * (middle[k] + spacing[k] * centroid(&cuts[OUTPUT_TERMS * k]));
}
