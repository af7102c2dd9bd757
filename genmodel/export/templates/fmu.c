/* The FMI 2.0 co-simulation interface of $name.c. Written by genmodel $version. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "$name.h"

/* The importer supplies the standard's header, which then names and exports the functions (FMI 2.0, 2.1.1).
 * Without it, this file declares what it needs, and its names are those of a shared library. */
#if defined __has_include && !defined GENMODEL_NO_FMI_HEADER
#if !__has_include("fmi2Functions.h") && !defined fmi2Functions_h
#define GENMODEL_NO_FMI_HEADER
#endif
#endif

#ifndef GENMODEL_NO_FMI_HEADER
#ifndef FMI2_FUNCTION_PREFIX
#define FMI2_FUNCTION_PREFIX ${name}_
#endif
#ifndef fmi2Functions_h
#include "fmi2Functions.h"
#endif
#define FMI(function) fmi2##function
#else
typedef void *fmi2Component, *fmi2FMUstate;
typedef enum { fmi2OK, fmi2Warning, fmi2Discard, fmi2Error, fmi2Fatal, fmi2Pending } fmi2Status;
typedef enum { fmi2ModelExchange, fmi2CoSimulation } fmi2Type;
typedef enum { fmi2DoStepStatus, fmi2PendingStatus, fmi2LastSuccessfulTime, fmi2Terminated } fmi2StatusKind;
typedef struct {
    void (*logger)(void *, const char *, fmi2Status, const char *, const char *, ...);
    void *(*allocateMemory)(size_t, size_t);
    void (*freeMemory)(void *);
    void (*stepFinished)(void *, fmi2Status);
    void *componentEnvironment;
} fmi2CallbackFunctions;

#ifdef FMI2_FUNCTION_PREFIX
#define PASTED(first, second) first##second
#define JOINED(first, second) PASTED(first, second)
#define FMI(function) JOINED(FMI2_FUNCTION_PREFIX, fmi2##function)
#elif defined _WIN32 || defined __CYGWIN__
#define FMI(function) fmi2##function
#define EXPORTED __declspec(dllexport)
#else
#define FMI(function) fmi2##function
#define EXPORTED __attribute__((visibility("default")))
#endif
#endif
#ifndef EXPORTED
#define EXPORTED
#endif

#define GUID "$guid"

/* Value references: the inputs come first, then these. */
enum {
    INITIAL = ${NAME}_INPUTS,
    BEFORE = INITIAL + ${NAME}_OUTPUTS,
    AMBIENT,
    RESULT,
    EXTRAPOLATING = RESULT + ${NAME}_OUTPUTS
};

static const double start_values[RESULT] = {$starts};
static const int enumerated[RESULT] = {$enumerated};

/* All that a saved state holds. */
typedef struct {
    char guid[sizeof GUID];
    double values[RESULT], time, stop;
    int has_stop, running, terminated;
    ${name}_state model;
} snapshot;

typedef struct {
    snapshot now;
    void (*logger)(void *, const char *, fmi2Status, const char *, const char *, ...);
    void *environment;
    char name[];
} instance;

static fmi2Status refuse(fmi2Component c, const char *message) {
    instance *self = c;
    if (self && self->logger) self->logger(self->environment, self->name, fmi2Error, "logStatusError", message);
    return fmi2Error;
}

static snapshot *present(fmi2Component c) { return &((instance *)c)->now; }

static fmi2Status nothing_of_that_type(fmi2Component c, size_t count) {
    return c && !count ? fmi2OK : refuse(c, "No variable of this type has that value reference, or it cannot be set.");
}

static fmi2Status not_supported(fmi2Component c) { return refuse(c, "This FMU does not support that function."); }

EXPORTED const char *FMI(GetTypesPlatform)(void) { return "default"; }

EXPORTED const char *FMI(GetVersion)(void) { return "2.0"; }

EXPORTED fmi2Status FMI(Reset)(fmi2Component c) {
    if (!c) return fmi2Error;
    memset(present(c), 0, sizeof(snapshot));
    memcpy(present(c)->guid, GUID, sizeof GUID);
    memcpy(present(c)->values, start_values, sizeof start_values);
    return fmi2OK;
}

EXPORTED fmi2Component FMI(Instantiate)(const char *name, fmi2Type type, const char *guid, const char *resources,
                                        const fmi2CallbackFunctions *callbacks, int visible, int logging) {
    instance *self = name ? calloc(1, sizeof(instance) + strlen(name) + 1) : NULL;
    (void)resources, (void)visible, (void)logging;
    if (!self) return NULL;
    memcpy(self->name, name, strlen(name));
    self->logger = callbacks ? callbacks->logger : NULL;
    self->environment = callbacks ? callbacks->componentEnvironment : NULL;
    if (type != fmi2CoSimulation || !guid || strcmp(guid, GUID)) {
        refuse(self, "This is a co-simulation FMU, and needs the GUID from its own modelDescription.xml.");
        free(self);
        return NULL;
    }
    FMI(Reset)(self);
    return self;
}

EXPORTED void FMI(FreeInstance)(fmi2Component c) { free(c); }

/* Only errors are logged, and they always are. */
EXPORTED fmi2Status FMI(SetDebugLogging)(fmi2Component c, int on, size_t count, const char *const categories[]) {
    (void)on, (void)count, (void)categories;
    return c ? fmi2OK : fmi2Error;
}

EXPORTED fmi2Status FMI(SetupExperiment)(fmi2Component c, int has_tolerance, double tolerance, double start,
                                         int has_stop, double stop) {
    (void)has_tolerance, (void)tolerance;
    if (!c) return fmi2Error;
    present(c)->time = start;
    present(c)->has_stop = has_stop;
    /* A simulator that adds up its steps may pass the stop time by rounding alone. */
    present(c)->stop = stop + 1e-9 * fabs(stop - start) + 1e-14 * fabs(stop);
    return fmi2OK;
}

EXPORTED fmi2Status FMI(EnterInitializationMode)(fmi2Component c) { return c ? fmi2OK : fmi2Error; }

EXPORTED fmi2Status FMI(ExitInitializationMode)(fmi2Component c) {
    snapshot *now = c ? present(c) : NULL;
    if (!now || now->running) return refuse(c, "The run has begun already. Call fmi2Reset first.");
    if (${name}_init_each(&now->model, &now->values[INITIAL], now->values[BEFORE], now->values[AMBIENT]))
        return refuse(c, "The start values must be finite, and the initial temperature above absolute zero.");
    now->running = 1;
    return fmi2OK;
}

EXPORTED fmi2Status FMI(Terminate)(fmi2Component c) {
    if (!c) return fmi2Error;
    present(c)->terminated = 1;
    return fmi2OK;
}

EXPORTED fmi2Status FMI(DoStep)(fmi2Component c, double time, double length, int final) {
    snapshot *now = c ? present(c) : NULL;
    int status;
    (void)final;
    if (!now || !now->running || now->terminated)
        return refuse(c, "Step only between fmi2ExitInitializationMode and fmi2Terminate.");
    if (now->has_stop && time + length > now->stop)
        return refuse(c, "This step would pass the stop time that was given to fmi2SetupExperiment.");
    status = ${name}_step(&now->model, length, now->values);
    if (status == ${NAME}_BAD_TIME) return refuse(c, "A step must be from 0 to $max_step seconds long.");
    if (status) return refuse(c, "An input is not a finite number, or not an item of its enumeration.");
    now->time = time + length;
    return fmi2OK;
}

/* ---- Variables ---- */

EXPORTED fmi2Status FMI(GetReal)(fmi2Component c, const unsigned references[], size_t count, double values[]) {
    size_t i;
    for (i = 0; c && i < count; i++) {
        snapshot *now = present(c);
        if (references[i] >= RESULT && references[i] < EXTRAPOLATING) {
            int output = (int)references[i] - RESULT;
            values[i] = now->running ? ${name}_output(&now->model, output) : now->values[INITIAL + output];
        } else if (references[i] < RESULT && !enumerated[references[i]]) values[i] = now->values[references[i]];
        else break;
    }
    return nothing_of_that_type(c, count - i);
}

EXPORTED fmi2Status FMI(SetReal)(fmi2Component c, const unsigned references[], size_t count, const double values[]) {
    size_t i;
    for (i = 0; c && i < count && references[i] < RESULT && !enumerated[references[i]]; i++) {
        if (references[i] >= INITIAL && present(c)->running && values[i] != present(c)->values[references[i]])
            return refuse(c, "The start of a run cannot change once it has begun. Call fmi2Reset first.");
        present(c)->values[references[i]] = values[i];
    }
    return nothing_of_that_type(c, count - i);
}

EXPORTED fmi2Status FMI(GetInteger)(fmi2Component c, const unsigned references[], size_t count, int values[]) {
    size_t i;
    for (i = 0; c && i < count && references[i] < RESULT && enumerated[references[i]]; i++)
        values[i] = (int)present(c)->values[references[i]];
    return nothing_of_that_type(c, count - i);
}

EXPORTED fmi2Status FMI(SetInteger)(fmi2Component c, const unsigned references[], size_t count, const int values[]) {
    size_t i;
    for (i = 0; c && i < count && references[i] < RESULT && enumerated[references[i]]; i++)
        present(c)->values[references[i]] = values[i];
    return nothing_of_that_type(c, count - i);
}

EXPORTED fmi2Status FMI(GetBoolean)(fmi2Component c, const unsigned references[], size_t count, int values[]) {
    size_t i;
    for (i = 0; c && i < count && references[i] == EXTRAPOLATING; i++)
        values[i] = ${name}_extrapolates(&present(c)->model);
    return nothing_of_that_type(c, count - i);
}

EXPORTED fmi2Status FMI(SetBoolean)(fmi2Component c, const unsigned references[], size_t count, const int values[]) {
    (void)references, (void)values;
    return nothing_of_that_type(c, count);
}

EXPORTED fmi2Status FMI(GetString)(fmi2Component c, const unsigned references[], size_t count, const char *values[]) {
    (void)references, (void)values;
    return nothing_of_that_type(c, count);
}

EXPORTED fmi2Status FMI(SetString)(fmi2Component c, const unsigned references[], size_t count,
                                   const char *const values[]) {
    (void)references, (void)values;
    return nothing_of_that_type(c, count);
}

/* ---- Saving and rolling back ---- */

static fmi2Status store(fmi2Component c, const void *bytes, fmi2FMUstate *state) {
    if (!*state && !(*state = malloc(sizeof(snapshot)))) return refuse(c, "There is no memory for a saved state.");
    memcpy(*state, bytes, sizeof(snapshot));
    return fmi2OK;
}

EXPORTED fmi2Status FMI(GetFMUstate)(fmi2Component c, fmi2FMUstate *state) {
    return c && state ? store(c, present(c), state) : fmi2Error;
}

EXPORTED fmi2Status FMI(SetFMUstate)(fmi2Component c, fmi2FMUstate state) {
    if (!c || !state) return fmi2Error;
    memcpy(present(c), state, sizeof(snapshot));
    return fmi2OK;
}

EXPORTED fmi2Status FMI(FreeFMUstate)(fmi2Component c, fmi2FMUstate *state) {
    if (state) {
        free(*state);
        *state = NULL;
    }
    return c ? fmi2OK : fmi2Error;
}

EXPORTED fmi2Status FMI(SerializedFMUstateSize)(fmi2Component c, fmi2FMUstate state, size_t *size) {
    if (!c || !state || !size) return fmi2Error;
    *size = sizeof(snapshot);
    return fmi2OK;
}

EXPORTED fmi2Status FMI(SerializeFMUstate)(fmi2Component c, fmi2FMUstate state, char bytes[], size_t size) {
    if (!c || !state || !bytes || size < sizeof(snapshot)) return refuse(c, "The state does not fit into that space.");
    memcpy(bytes, state, sizeof(snapshot));
    return fmi2OK;
}

EXPORTED fmi2Status FMI(DeSerializeFMUstate)(fmi2Component c, const char bytes[], size_t size, fmi2FMUstate *state) {
    if (!c || !state || !bytes || size != sizeof(snapshot) || memcmp(bytes, GUID, sizeof GUID))
        return refuse(c, "These bytes are not a state of this FMU.");
    return store(c, bytes, state);
}

/* ---- Status, and what the standard demands of every FMU whether it is supported or not ---- */

EXPORTED fmi2Status FMI(GetRealStatus)(fmi2Component c, const fmi2StatusKind kind, double *value) {
    if (!c || kind != fmi2LastSuccessfulTime) return fmi2Discard;
    *value = present(c)->time;
    return fmi2OK;
}

EXPORTED fmi2Status FMI(GetBooleanStatus)(fmi2Component c, const fmi2StatusKind kind, int *value) {
    if (!c || kind != fmi2Terminated) return fmi2Discard;
    *value = 0;
    return fmi2OK;
}

EXPORTED fmi2Status FMI(GetStatus)(fmi2Component c, const fmi2StatusKind kind, fmi2Status *value) {
    (void)c, (void)kind, (void)value;
    return fmi2Discard;
}

EXPORTED fmi2Status FMI(GetIntegerStatus)(fmi2Component c, const fmi2StatusKind kind, int *value) {
    (void)c, (void)kind, (void)value;
    return fmi2Discard;
}

EXPORTED fmi2Status FMI(GetStringStatus)(fmi2Component c, const fmi2StatusKind kind, const char **value) {
    (void)c, (void)kind, (void)value;
    return fmi2Discard;
}

EXPORTED fmi2Status FMI(CancelStep)(fmi2Component c) { return not_supported(c); }

EXPORTED fmi2Status FMI(GetDirectionalDerivative)(fmi2Component c, const unsigned unknowns[], size_t unknown_count,
                                                  const unsigned knowns[], size_t known_count, const double seed[],
                                                  double derivatives[]) {
    (void)unknowns, (void)unknown_count, (void)knowns, (void)known_count, (void)seed, (void)derivatives;
    return not_supported(c);
}

EXPORTED fmi2Status FMI(SetRealInputDerivatives)(fmi2Component c, const unsigned references[], size_t count,
                                                 const int orders[], const double values[]) {
    (void)references, (void)count, (void)orders, (void)values;
    return not_supported(c);
}

EXPORTED fmi2Status FMI(GetRealOutputDerivatives)(fmi2Component c, const unsigned references[], size_t count,
                                                  const int orders[], double values[]) {
    (void)references, (void)count, (void)orders, (void)values;
    return not_supported(c);
}
