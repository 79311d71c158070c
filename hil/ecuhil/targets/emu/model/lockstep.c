/* Runs the chip one tick of the bench at a time.
 *
 * The bench keeps its own time, and aligns it with SysTick once only, after power-on. A firmware
 * whose tick has the wrong length therefore drifts away, as it would on a rig.
 */
#include "chip.h"

#define TICK (TICK_MS * MS)
#define MARGIN (100u * US) /* between the last frame and the tick, for its interrupt handler */
#define LONGEST_BOOT (5u * SECOND)
#define LONGEST_FRAME_BITS 131u
#define MAX_FRAMES_OUT 64u
#define TICKINT BIT(1)

static bool is_ticking(const Chip *chip)
{
    return chip->systick.zero_at != NEVER && (chip->systick.csr & TICKINT);
}

static bool has_input(const Chip *chip)
{
    const MailQueue *first = &chip->cans[0].wire.to_chip, *second = &chip->cans[1].wire.to_chip;
    return first->taken != first->put || second->taken != second->put;
}

static bool has_output(const Chip *chip)
{
    return can_has_output(chip, &chip->cans[0]) || can_has_output(chip, &chip->cans[1]);
}

/* On the slower bus. */
static Time longest_frame(const Chip *chip)
{
    const uint32_t first = chip->wiring.transceivers[0].bit_rate, second = chip->wiring.transceivers[1].bit_rate;
    const uint32_t bit_rate = !first || (second && second < first) ? second : first;
    return bit_rate ? cycles(LONGEST_FRAME_BITS, bit_rate) : 0u;
}

static bool is_quiet(const Chip *chip)
{
    return !has_output(chip);
}

static void delay(Time *event)
{
    *event += *event == NEVER ? 0u : MARGIN;
}

/* A tick can have more frames than 2 ms of wire carry. Then the chip's timers wait for the wire,
 * so that each frame belongs to the same tick as on every other target. */
static void postpone_while(Chip *chip, bool (*busy)(const Chip *), uint32_t frames)
{
    const Time give_up_at = chip->status.now + frames * longest_frame(chip);
    while (is_alive(chip) && busy(chip) && chip->status.now < give_up_at) {
        delay(&chip->tick_at);
        delay(&chip->systick.zero_at);
        delay(&chip->watchdog.bites_at);
        if (chip->controller.erasing) {
            delay(&chip->controller.done_at);
        }
        chip->counts.postponed_us += MARGIN / US;
        run_until(chip, chip->tick_at - MARGIN, NULL);
    }
}

/* Start-up takes none of the bench's time. */
EXPORTED void emu_boot(Chip *chip)
{
    run_until(chip, chip->status.now + LONGEST_BOOT, is_ticking);
    chip->tick_at = is_ticking(chip) ? chip->systick.zero_at : chip->status.now + TICK;
    /* A controller joins after 11 idle bits. Until then it would miss the first tick's first frame. */
    run_until(chip, chip->status.now + longest_frame(chip) / 10u, NULL);
}

/* As `sil_step`. */
EXPORTED uint32_t emu_step(Chip *chip, const BenchFrame *in, uint32_t count, uint32_t ignition,
                           BenchFrame *out, uint32_t *lamps)
{
    const uint64_t before = chip->counts.instructions;
    *lamps = 0u;
    if (!is_alive(chip)) {
        return 0u;
    }
    while (chip->tick_at < chip->status.now) { /* it has been running freely */
        chip->tick_at += TICK;
    }
    chip->wiring.ignition = ignition != 0u;
    for (uint32_t i = 0u; i < count; i++) {
        if (!in[i].fd && in[i].length <= 8u) {
            emu_send(chip, &in[i], false);
        }
    }
    run_until(chip, chip->tick_at - MARGIN, NULL);
    postpone_while(chip, has_input, count + MAX_FRAMES_OUT);
    run_until(chip, chip->tick_at, NULL);

    chip->tick_at += TICK;
    run_until(chip, chip->tick_at - MARGIN, is_quiet);
    postpone_while(chip, has_output, MAX_FRAMES_OUT);

    /* Without ignition no function runs, and the firmware may stall on purpose to erase. */
    const uint64_t spent = ignition ? chip->counts.instructions - before : 0u;
    chip->counts.worst_tick = spent > chip->counts.worst_tick ? spent : chip->counts.worst_tick;
    *lamps = emu_lamps(chip);
    return emu_take(chip, out, MAX_FRAMES_OUT);
}
