/* RCC and PWR: oscillators, the PLL, bus dividers, clock gates and the cause of the last reset. */
#include "chip.h"

#define MHZ 1000000u
#define HSION BIT(0)
#define HSIRDY BIT(1)
#define HSEON BIT(16)
#define HSERDY BIT(17)
#define HSEBYP BIT(18)
#define CSSON BIT(19)
#define PLLON BIT(24)
#define PLLRDY BIT(25)
#define CSSF BIT(7)
#define CSSC BIT(23)
#define LSION BIT(0)
#define RMVF BIT(24)
#define RESET_BY_BROWN_OUT BIT(25)
#define RESET_BY_PIN BIT(26)
#define F1_PLL_FIELDS 0x003F0000u
#define OVERDRIVE (BIT(16) | BIT(17))
#define CRYSTAL_START (2u * MS)
#define PLL_LOCK (200u * US)

enum { HSI, HSE, PLL };
enum { CR, PLLCFGR, CFGR, CIR, AHBENR, APB1ENR, APB2ENR, CSR, REGISTERS };
#define ABSENT 1u
static const uint32_t f1_offsets[REGISTERS] = {0x00, ABSENT, 0x04, 0x08, 0x14, 0x1C, 0x18, 0x24};
static const uint32_t f4_offsets[REGISTERS] = {0x00, 0x04, 0x08, 0x0C, 0x30, 0x40, 0x44, 0x74};

static uint32_t source(const Clocks *clocks)
{
    return FIELD(clocks->cfgr, 2, 2);
}

static bool pll_uses_crystal(const Chip *chip)
{
    return is_f1(chip) ? chip->clocks.cfgr & BIT(16) : chip->clocks.pllcfgr & BIT(22);
}

/* 0 if the PLL is outside its ranges. */
static uint32_t pll_hz(const Chip *chip)
{
    const uint32_t cfgr = chip->clocks.cfgr, pll = chip->clocks.pllcfgr, hse = chip->wiring.crystal_hz;
    if (is_f1(chip)) {
        const uint32_t input = pll_uses_crystal(chip) ? hse >> FIELD(cfgr, 17, 1) : 4u * MHZ;
        const uint32_t factor = FIELD(cfgr, 18, 4) + 2u, hz = input * (factor > 16u ? 16u : factor);
        return hz >= 16u * MHZ && hz <= 72u * MHZ ? hz : 0u;
    }
    const uint64_t input = pll_uses_crystal(chip) ? hse : 16u * MHZ, m = FIELD(pll, 0, 6);
    if (m < 2u || input < m * MHZ || input > 2u * m * MHZ) {
        return 0u;
    }
    const uint64_t vco = input * FIELD(pll, 6, 9) / m;
    return vco >= 100u * MHZ && vco <= 432u * MHZ ? (uint32_t)vco / (2u * FIELD(pll, 16, 2) + 2u) : 0u;
}

static uint32_t bus_hz(const Chip *chip, uint32_t f1_bit, uint32_t f4_bit)
{
    const uint32_t divider = FIELD(chip->clocks.cfgr, is_f1(chip) ? f1_bit : f4_bit, 3);
    return chip->clocks.core_hz >> (divider < 4u ? 0u : divider - 3u);
}

/* Silicon that is run too fast does something undefined, which no test should get to judge. */
void check_speeds(Chip *chip)
{
    const uint32_t hz = chip->clocks.core_hz;
    const uint32_t top = (is_f1(chip) ? 72u : (chip->clocks.pwr_cr & OVERDRIVE) == OVERDRIVE ? 180u : 168u) * MHZ;
    const uint32_t apb1_top = (is_f1(chip) ? 36u : chip->wiring.chip_id == CHIP_F446 ? 45u : 42u) * MHZ;
    const uint32_t wait_states = FIELD(chip->controller.acr, 0, is_f1(chip) ? 3 : 4);
    if (hz > top) {
        give_up(chip, "clocked the core too fast", hz);
    } else if (hz > (wait_states + 1u) * (is_f1(chip) ? 24u : 30u) * MHZ) {
        give_up(chip, "gave flash too few wait states for the clock", wait_states);
    } else if (chip->clocks.apb1_hz > apb1_top || bus_hz(chip, 11u, 13u) > 2u * apb1_top) {
        give_up(chip, "clocked a peripheral bus too fast; see RCC_CFGR", chip->clocks.cfgr);
    }
}

static void derive_speeds(Chip *chip)
{
    static const uint8_t ahb_shifts[16] = {[8] = 1, 2, 3, 4, 6, 7, 8, 9};
    Clocks *clocks = &chip->clocks;
    const uint32_t from = source(clocks), before = clocks->core_hz;
    const uint32_t hsi = (is_f1(chip) ? 8u : 16u) * MHZ;
    const uint32_t system = from == PLL ? pll_hz(chip) : from == HSE ? chip->wiring.crystal_hz : hsi;
    clocks->from_crystal = from == HSE || (from == PLL && pll_uses_crystal(chip));
    chip->status.core_hz = clocks->core_hz = system >> ahb_shifts[FIELD(clocks->cfgr, 4, 4)];
    clocks->apb1_hz = bus_hz(chip, 8u, 10u);
    if (clocks->core_hz != before) {
        /* An instruction is taken to last one and a half cycles. */
        clocks->instruction = clocks->core_hz ? cycles(3u, 2u * clocks->core_hz) : 0u;
        systick_retime(chip);
    }
    check_speeds(chip);
}

/* The switch follows SW once that source is ready. */
static void follow_switch(Chip *chip)
{
    static const uint32_t ready[4] = {HSIRDY, HSERDY, PLLRDY};
    Clocks *clocks = &chip->clocks;
    const uint32_t wanted = FIELD(clocks->cfgr, 0, 2);
    if (clocks->cr & ready[wanted]) {
        clocks->cfgr = (clocks->cfgr & ~0xCu) | wanted << 2;
    }
    derive_speeds(chip);
}

static void write_cr(Chip *chip, uint32_t value)
{
    Clocks *clocks = &chip->clocks;
    const uint32_t before = clocks->cr, from = source(clocks);
    /* What drives the core cannot be switched off. */
    value |= (clocks->from_crystal ? HSEON : HSION) | (from == PLL ? PLLON : 0u);
    const uint32_t writable = HSION | 0xF8u | HSEON | CSSON | PLLON | (before & HSEON ? 0u : HSEBYP);
    uint32_t cr = (before & ~writable) | (value & writable);
    cr = cr & HSION ? cr | HSIRDY : cr & ~HSIRDY;
    if (!(cr & HSEON)) {
        cr &= ~HSERDY;
        clocks->hse_ready_at = NEVER;
    } else if (!(before & HSEON) && chip->wiring.crystal_hz && !(cr & HSEBYP) == !chip->wiring.bypass) {
        clocks->hse_ready_at = chip->status.now + (chip->wiring.bypass ? US : CRYSTAL_START);
    }
    if (!(cr & PLLON)) {
        cr &= ~PLLRDY;
        clocks->pll_ready_at = NEVER;
    } else if (!(before & PLLON)) {
        const bool fed = !pll_uses_crystal(chip) || (cr & HSERDY);
        const Time fed_at = fed ? chip->status.now : clocks->hse_ready_at;
        clocks->pll_ready_at = fed_at == NEVER ? NEVER : fed_at + PLL_LOCK;
    }
    clocks->cr = cr;
}

bool rcc_access(Chip *chip, Access *access)
{
    Clocks *clocks = &chip->clocks;
    const uint32_t *offsets = is_f1(chip) ? f1_offsets : f4_offsets;
    const uint32_t written = access->write ? access->value : 0u;
    const bool pll_on = clocks->cr & PLLON;
    uint32_t which = 0u;
    while (which < REGISTERS && offsets[which] != access->offset) {
        which++;
    }
    switch (which) {
    case CR:
        refuse_bits(chip, access, BIT(26) | BIT(28), "started a second PLL, which is not modelled");
        if (access->write) {
            write_cr(chip, access->value);
        }
        return read_only(access, clocks->cr);
    case PLLCFGR:
        return plain(access, &clocks->pllcfgr, pll_on ? 0u : UINT32_MAX);
    case CFGR:
        plain(access, &clocks->cfgr, ~0xCu & ~(is_f1(chip) && pll_on ? F1_PLL_FIELDS : 0u));
        follow_switch(chip);
        return true;
    case CIR:
        refuse_bits(chip, access, 0x7F00u, "enabled RCC interrupts, which are not modelled");
        clocks->cir &= written & CSSC ? ~CSSF : UINT32_MAX;
        return read_only(access, clocks->cir);
    case AHBENR:
        return plain(access, &clocks->ahb, UINT32_MAX);
    case APB1ENR:
        return plain(access, &clocks->apb1, UINT32_MAX);
    case APB2ENR:
        return plain(access, &clocks->apb2, UINT32_MAX);
    case CSR:
        clocks->csr &= written & RMVF ? LSION : UINT32_MAX;
        plain(access, &clocks->csr, LSION);
        return read_only(access, clocks->csr | (clocks->csr & LSION) << 1);
    default:
        return false;
    }
}

/* Of the regulator's settings, only the F446's over-drive may be changed. */
bool pwr_access(Chip *chip, Access *access)
{
    uint32_t *cr = &chip->clocks.pwr_cr;
    const uint32_t writable = chip->wiring.chip_id == CHIP_F446 ? OVERDRIVE : 0u;
    if (access->offset == 4u) {
        return !access->write && read_only(access, (*cr & OVERDRIVE) | (is_f1(chip) ? 0u : BIT(14)));
    }
    if (access->offset != 0u || (access->write && ((access->value ^ *cr) & ~writable))) {
        return false;
    }
    return plain(access, cr, writable);
}

Time clocks_advance(Chip *chip)
{
    Clocks *clocks = &chip->clocks;
    if (clocks->hse_ready_at <= chip->status.now) {
        clocks->hse_ready_at = NEVER;
        clocks->cr |= HSERDY;
        follow_switch(chip);
    }
    if (clocks->pll_ready_at <= chip->status.now) {
        clocks->pll_ready_at = NEVER;
        clocks->cr |= PLLRDY;
        if (!pll_hz(chip)) {
            give_up(chip, "ran the PLL outside its ranges", is_f1(chip) ? clocks->cfgr : clocks->pllcfgr);
        }
        follow_switch(chip);
    }
    return earlier(clocks->hse_ready_at, clocks->pll_ready_at);
}

/* The clock security system falls back on HSI and raises an NMI. Without it, the core stops. */
EXPORTED void emu_stop_crystal(Chip *chip)
{
    Clocks *clocks = &chip->clocks;
    const bool watched = (clocks->cr & CSSON) && (clocks->cr & HSERDY);
    chip->wiring.crystal_hz = 0u;
    if (!chip->status.powered) {
        return;
    }
    clocks->hse_ready_at = NEVER;
    clocks->cr &= ~HSERDY;
    if (pll_uses_crystal(chip)) {
        clocks->pll_ready_at = NEVER;
        clocks->cr &= ~(PLLRDY | (watched ? PLLON : 0u));
    }
    if (watched) {
        clocks->cr = (clocks->cr & ~HSEON) | HSION | HSIRDY;
        clocks->cfgr &= clocks->from_crystal ? ~0xFu : UINT32_MAX;
        clocks->cir |= CSSF;
    }
    derive_speeds(chip);
}

void clocks_reset(Chip *chip, uint32_t cause)
{
    const uint32_t by_power = is_f1(chip) ? 0u : RESET_BY_BROWN_OUT;
    const uint32_t flags = cause == RESET_BY_POWER ? by_power : chip->clocks.csr & ~LSION;
    chip->clocks = (Clocks){
        .cr = 0x83u,
        .pllcfgr = 0x24003010u,
        .ahb = is_f1(chip) ? 0x14u : 0x00100000u,
        .csr = flags | cause | RESET_BY_PIN,
        .pwr_cr = is_f1(chip) ? 0u : chip->wiring.chip_id == CHIP_F446 ? 0xC000u : 0x4000u,
        .hse_ready_at = NEVER,
        .pll_ready_at = NEVER,
    };
    derive_speeds(chip);
}
