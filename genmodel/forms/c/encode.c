/* ---- From the conditions to a map's four coordinates ---- */

#define WIDTH $width

static const struct scale {
    int categories;
    double high, exponent, centre, half_range, reach;
} scales[] = {
$rows
};

/* Bend a number, scale its trained range to -1..1, and level it off beyond its reach. */
static double scaled(const struct scale *c, double value) {
    double inside, room = c->reach / 2;
    if (c->exponent != 1) {
        double ratio = fmax(value / c->high, 1e-300);
        value = c->exponent == 0 ? log(ratio) : pow(ratio, c->exponent);
    }
    value = (value - c->centre) / c->half_range;
    inside = clip(value, -1 - c->reach, 1 + c->reach);
    return inside + room * tanh((value - inside) / room);
}

/* A number is one input of the maps. Each category is an input of its own, 1 where it holds and -1 elsewhere. */
static void encode(const double *conditions, double *x) {
    int i, code;
    for (i = 0; i < COUNT(scales); i++) {
        if (!scales[i].categories) *x++ = scaled(&scales[i], conditions[i]);
        for (code = 1; code <= scales[i].categories; code++) *x++ = conditions[i] == code ? 1 : -1;
    }
}
