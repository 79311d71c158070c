/* Records each step of the function $name, and tells whether a mutant would have done the same. */
#include <stdio.h>
#include <string.h>
#include "ecu.h"

#define PART(role) __typeof__(((Ecu *)0)->$name.role)
#if $has_memory
#define MEMORY PART(memory)
#define STEP(step, memory, ...) step(inputs, state, memory, __VA_ARGS__)
#define WITH_MEMORY MEMORY *memory,
#else
#define MEMORY char
#define STEP(step, memory, ...) step(inputs, state, __VA_ARGS__)
#define WITH_MEMORY
static char memory[1];
#endif

/* All that the rest of the ECU can see of the function. */
typedef struct {
    MEMORY memory;
    PART(outputs) outputs;
} Seen;

typedef struct {
    bool restarted;
    PART(inputs) inputs;
    Seen before, after;
} Step;

__typeof__(${name}_step) __real_${name}_step;
__typeof__(${name}_state_init) __real_${name}_state_init;
static FILE *tape;
static Step step;

void ${name}_record(const char *path)
{
    if (tape) {
        fclose(tape);
    }
    tape = path ? fopen(path, "wb") : NULL;
}

void __wrap_${name}_state_init(PART(state) *state)
{
    step.restarted = true;
    __real_${name}_state_init(state);
}

static void look(Seen *seen, const MEMORY *kept, const PART(outputs) *outputs)
{
    memcpy(&seen->memory, kept, sizeof *kept);
    memcpy(&seen->outputs, outputs, sizeof *outputs);
}

void __wrap_${name}_step(const PART(inputs) *inputs, PART(state) *state, WITH_MEMORY
                         const __typeof__(ecu_calibration.$name) *calibration,
                         PART(outputs) *outputs)
{
    step.inputs = *inputs;
    look(&step.before, memory, outputs);
    STEP(__real_${name}_step, memory, calibration, outputs);
    look(&step.after, memory, outputs);
    if (tape) {
        fwrite(&step, sizeof step, 1, tape);
    }
    step.restarted = false;
}

bool ${name}_differs(const char *path)
{
    static Step steps[256];
    PART(state) state[1];
    FILE *file = fopen(path, "rb");
    bool differs = !file;
    size_t count;
    while (!differs && (count = fread(steps, sizeof(Step), 256, file))) {
        for (Step *at = steps; !differs && at < steps + count; at++) {
            const PART(inputs) *inputs = &at->inputs;
            if (at->restarted) {
                __real_${name}_state_init(state);
            }
            STEP(__real_${name}_step, &at->before.memory, &ecu_calibration.$name,
                 &at->before.outputs);
            differs = memcmp(&at->before, &at->after, sizeof(Seen)) != 0;
        }
    }
    if (file) {
        fclose(file);
    }
    return differs;
}
