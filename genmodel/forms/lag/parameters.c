$constants

$maps
/* |K|, T, tau and n at the power `level` and the other `conditions`. */
static void look_up(double level, const double *conditions, double *found) {
    double at[CONDITIONS], x[WIDTH], sum[4], delay_share, mean_time, root;
    int i;
    for (i = 0; i < CONDITIONS; i++) at[i] = i ? conditions[i] : level;
    encode(at, x);
    coordinates(x, sum);
    for (i = 0; i < 4; i++) sum[i] = clip(sum[i], -MAX_COORDINATE, MAX_COORDINATE);
    delay_share = fmin(1 / (1 + exp(-sum[3])), MAX_DELAY_SHARE);
    mean_time = exp(sum[1]);
    root = (1 - delay_share) * exp(-sum[2]);
    found[3] = clip(root * root, MIN_ORDER, MAX_ORDER);
    found[0] = exp(sum[0]);
    found[1] = mean_time * (1 - delay_share) / found[3];
    found[2] = mean_time * delay_share;
}

/* No run is made at zero power, so only a power that is really applied takes the map far below the runs. */
static double map_power(double working, double power) {
    if (IDLE_POWER <= 0) return working;
    return fmax(working, power > OFF_SHARE * IDLE_POWER ? fmin(power, ON_FLOOR * IDLE_POWER) : IDLE_POWER);
}
