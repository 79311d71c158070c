/* The flash controller. Each operation takes the longest time that the datasheet allows. */
#include "chip.h"

enum { ACR = 0x00, KEYR = 0x04, SR = 0x0C, CR = 0x10, F1_AR = 0x14 };
#define KEY_1 0x45670123u
#define KEY_2 0xCDEF89ABu
#define PG BIT(0)
#define ERASE BIT(1)
#define F1_PGERR BIT(2)
#define F1_EOP BIT(5)
#define F4_PGAERR BIT(5)
#define F4_PGPERR BIT(6)
#define F4_PGSERR BIT(7)
#define DCEN BIT(10)
#define DCRST BIT(12)
#define HSIRDY BIT(1)
#define IMPRECISERR BIT(10)
#define KIB 1024u
#define WHOLE 65536u /* a share of 1 */

static uint32_t lock_bit(const Chip *chip)
{
    return BIT(is_f1(chip) ? 7 : 31);
}

static void note_change(Chip *chip, uint32_t offset, uint32_t length)
{
    for (uint32_t page = offset / KIB; page * KIB < offset + length; page++) {
        chip->engine.code_changed |= chip->engine.executed[page];
    }
}

/* Of the bits that the operation changes, about `share` have changed. */
static void tear(Chip *chip, uint32_t share)
{
    FlashController *flash = &chip->controller;
    for (uint32_t i = 0u; i < flash->length; i++) {
        uint8_t *cell = &chip->flash[flash->offset + i];
        for (uint32_t left = *cell ^ chip->before_operation[i]; left; left &= left - 1u) {
            *cell ^= (uint8_t)(rubbish(chip) >> 16 >= share ? left & -left : 0u);
        }
    }
    note_change(chip, flash->offset, flash->length);
    flash->done_at = NEVER;
}

/* By a reset or by the loss of power. */
void flash_interrupt(Chip *chip)
{
    const FlashController *flash = &chip->controller;
    if (flash->done_at != NEVER && flash->done_at > chip->status.now) {
        const Time passed = chip->status.now - earlier(chip->status.now, flash->began_at);
        tear(chip, (uint32_t)(passed * WHOLE / (flash->done_at - flash->began_at)));
    }
}

/* The cells change at once, since the core cannot look until the time is up. */
static void operate(Chip *chip, uint32_t offset, uint32_t length, const uint32_t *value, Time duration)
{
    FlashController *flash = &chip->controller;
    if (is_f1(chip) && !(chip->clocks.cr & HSIRDY)) {
        give_up(chip, "changed flash with the internal oscillator off", FLASH_BASE + offset);
    }
    for (uint32_t i = 0u; i < length; i++) {
        uint8_t *cell = &chip->flash[offset + i];
        chip->before_operation[i] = *cell;
        *cell = value ? (uint8_t)(*cell & *value >> 8u * i) : 0xFFu;
    }
    note_change(chip, offset, length);
    flash->offset = offset;
    flash->length = length;
    flash->erasing = !value;
    flash->began_at = flash->done_at == NEVER ? chip->status.now : flash->done_at;
    flash->done_at = flash->began_at + duration;
    ++*(value ? &chip->counts.flash_writes : &chip->counts.flash_erases);
    if (chip->cut_in && --chip->cut_in == 0u) {
        tear(chip, chip->cut_share);
        emu_power(chip, false);
    }
}

static void erase(Chip *chip)
{
    FlashController *flash = &chip->controller;
    const uint32_t sector = FIELD(flash->cr, 3, 4);
    uint32_t offset = (flash->ar - FLASH_BASE) & ~(KIB - 1u), length = KIB;
    Time duration = 40u * MS;
    if (!is_f1(chip)) {
        length = (sector < 4u ? 16u : sector == 4u ? 64u : 128u) * KIB;
        offset = length * (sector < 4u ? sector : sector == 4u ? 1u : sector - 4u);
        duration = (sector < 4u ? 500u : sector == 4u ? 1100u : 2000u) * MS;
        duration *= FIELD(flash->cr, 8, 2) < 2u ? 2u : 1u;
        flash->cache_stale = flash->cache_filled;
    }
    if (offset >= chip->wiring.flash_bytes || (flash->cr & (PG | ERASE)) != ERASE) {
        give_up(chip, "started an erase without choosing a part of flash to erase; see FLASH_CR", flash->cr);
    } else {
        operate(chip, offset, length, NULL, duration);
    }
}

static void store_f1(Chip *chip, uint32_t offset, uint32_t bytes, uint32_t value)
{
    FlashController *flash = &chip->controller;
    if (bytes != 2u || offset % 2u || (flash->cr & (PG | ERASE)) != PG) {
        raise_fault(chip, BUS_FAULT, IMPRECISERR);
    } else if (value && (chip->flash[offset] & chip->flash[offset + 1u]) != 0xFFu) {
        flash->sr |= F1_PGERR;
    } else {
        operate(chip, offset, bytes, &value, 70u * US);
    }
}

static void store_f4(Chip *chip, uint32_t offset, uint32_t bytes, uint32_t value)
{
    FlashController *flash = &chip->controller;
    if ((flash->cr & (PG | ERASE)) != PG) {
        flash->sr |= F4_PGSERR;
    } else if (bytes != BIT(FIELD(flash->cr, 8, 2))) {
        flash->sr |= F4_PGPERR;
    } else if (offset % bytes) {
        flash->sr |= F4_PGAERR;
    } else if (flash->cache_stale && (flash->acr & DCEN)) {
        give_up(chip, "did not reset the data cache after an erase", FLASH_BASE + offset);
    } else {
        operate(chip, offset, bytes, &value, 100u * US);
    }
}

void flash_store(Chip *chip, uint32_t offset, uint32_t bytes, uint32_t value)
{
    (is_f1(chip) ? store_f1 : store_f4)(chip, offset, bytes, value);
}

static void take_key(Chip *chip, uint32_t key)
{
    FlashController *flash = &chip->controller;
    const bool locked = flash->cr & lock_bit(chip);
    if (locked && flash->keys == NO_KEY && key == KEY_1) {
        flash->keys = FIRST_KEY;
    } else if (flash->keys == FIRST_KEY && key == KEY_2) {
        flash->keys = NO_KEY;
        flash->cr &= ~lock_bit(chip);
    } else {
        flash->keys = KEYS_REFUSED;
        flash->cr |= lock_bit(chip);
        raise_fault(chip, BUS_FAULT, IMPRECISERR);
    }
}

static bool cr_access(Chip *chip, Access *access)
{
    FlashController *flash = &chip->controller;
    const uint32_t start = BIT(is_f1(chip) ? 6 : 16);
    const uint32_t known = PG | ERASE | lock_bit(chip) | (is_f1(chip) ? 0u : 0x378u);
    if (access->write && !(flash->cr & lock_bit(chip))) {
        refuse_bits(chip, access, ~(known | start), "set bits of FLASH_CR that are not modelled");
        flash->cr = access->value & known;
        if (access->value & start) {
            erase(chip);
        }
    }
    return read_only(access, flash->cr);
}

bool flash_access(Chip *chip, Access *access)
{
    FlashController *flash = &chip->controller;
    switch (access->offset) {
    case ACR:
        plain(access, &flash->acr, is_f1(chip) ? 0x1Fu : 0x1F0Fu);
        if ((flash->acr & (DCEN | DCRST)) == DCRST) {
            flash->cache_filled = flash->cache_stale = false;
        }
        flash->cache_filled |= (flash->acr & DCEN) != 0u;
        check_speeds(chip);
        return true;
    case KEYR:
        if (access->write) {
            take_key(chip, access->value);
        }
        return read_only(access, 0u);
    case SR:
        flash->sr &= access->write ? ~access->value : UINT32_MAX;
        return read_only(access, flash->sr | (flash->done_at == NEVER ? 0u : BIT(is_f1(chip) ? 0 : 16)));
    case CR:
        return cr_access(chip, access);
    case F1_AR:
        return is_f1(chip) && plain(access, &flash->ar, UINT32_MAX);
    default:
        return false;
    }
}

Time flash_advance(Chip *chip)
{
    FlashController *flash = &chip->controller;
    if (flash->done_at <= chip->status.now) {
        flash->done_at = NEVER;
        flash->sr |= is_f1(chip) ? F1_EOP : 0u;
    }
    return flash->done_at;
}

void flash_reset(Chip *chip)
{
    flash_interrupt(chip);
    chip->controller = (FlashController){.acr = is_f1(chip) ? 0x30u : 0u, .cr = lock_bit(chip), .done_at = NEVER};
}

/* As a probe would, past the controller. */
EXPORTED void emu_load(Chip *chip, uint32_t offset, const uint8_t *bytes, uint32_t length)
{
    for (uint32_t i = 0u; i < length; i++) {
        if (chip->flash[offset + i] != bytes[i]) {
            chip->flash[offset + i] = bytes[i];
            note_change(chip, offset + i, 1u);
        }
    }
}

EXPORTED void emu_cut_power_at(Chip *chip, uint32_t operation, uint32_t share)
{
    chip->cut_in = operation;
    chip->cut_share = share;
}
