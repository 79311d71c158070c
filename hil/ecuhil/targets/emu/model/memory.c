/* The memory map. Where the chip has nothing, an access faults. Where it has something that is
 * not modelled, the bench gives up. */
#include "chip.h"

#define DEVICES 0x40000000u
#define DEVICES_END 0x60000000u
#define SYSTEM 0xE0000000u
#define SYSTEM_END 0xE0100000u
/* Stores to flash are led to this unused place, where the flash controller sees them. */
#define FLASH_STORES DEVICES_END
#define UNMODELLED "used an address that is not modelled"

typedef struct {
    uint64_t address;
    int rights;
} Page;

typedef struct {
    uint32_t base, bytes;
    bool (*access)(Chip *, Access *);
    enum { ALWAYS_ON, ON_APB1, ON_APB2, PORTS } clock;
    uint32_t enable_bit;
    bool takes_halfwords;
} Device;

static const Device common_devices[] = {
    {0x40006400u, 0x400u, can1_access, ON_APB1, 25u, false},
    {0xE000E010u, 0x010u, systick_access, ALWAYS_ON, 0u, false},
    {0x40003000u, 0x400u, watchdog_access, ALWAYS_ON, 0u, true},
    {0xE000E100u, 0xF00u, system_access, ALWAYS_ON, 0u, false},
    {0x40004400u, 0x400u, usart_access, ON_APB1, 17u, true},
    {0x40007000u, 0x400u, pwr_access, ON_APB1, 28u, false},
    {0xE0042000u, 0x010u, debug_access, ALWAYS_ON, 0u, false},
    {0},
};
static const Device f1_devices[] = {
    {0x40010800u, 5u * 0x400u, gpio_access, PORTS, 2u, false},
    {0x40010000u, 0x400u, afio_access, ON_APB2, 0u, false},
    {0x40021000u, 0x400u, rcc_access, ALWAYS_ON, 0u, false},
    {0x40022000u, 0x400u, flash_access, ALWAYS_ON, 0u, false},
    {0},
};
static const Device f4_devices[] = {
    {0x40020000u, 9u * 0x400u, gpio_access, PORTS, 0u, false},
    {0x40006800u, 0x400u, can2_access, ON_APB1, 26u, false},
    {0x40023800u, 0x400u, rcc_access, ALWAYS_ON, 0u, false},
    {0x40023C00u, 0x400u, flash_access, ALWAYS_ON, 0u, false},
    {0},
};

static const Device *find(const Device *device, uint32_t address)
{
    while (device->bytes && address - device->base >= device->bytes) {
        device++;
    }
    return device->bytes ? device : NULL;
}

static bool is_clocked(const Chip *chip, const Device *device, uint32_t offset)
{
    const Clocks *clocks = &chip->clocks;
    switch (device->clock) {
    case ON_APB1:
        return clocks->apb1 & BIT(device->enable_bit);
    case ON_APB2:
        return clocks->apb2 & BIT(device->enable_bit);
    case PORTS:
        return (is_f1(chip) ? clocks->apb2 : clocks->ahb) & BIT(device->enable_bit + offset / 0x400u);
    default:
        return true;
    }
}

static uint32_t access_register(Chip *chip, uint32_t address, uint32_t bytes, Access access)
{
    if (chip->status.now >= chip->next_event) {
        catch_up(chip);
    }
    /* An access may have set something going, which the next one must find under way. */
    chip->attend_at = chip->next_event = 0u;
    access.offset = address;
    if (priority_access(chip, &access, bytes)) {
        return access.value;
    }
    const Device *device = find(common_devices, address);
    device = device ? device : find(is_f1(chip) ? f1_devices : f4_devices, address);
    if (!device) {
        give_up(chip, UNMODELLED, address);
        return 0u;
    }
    const bool whole = address % 4u == 0u && bytes >= (device->takes_halfwords ? 2u : 4u);
    if (access.write && !whole) {
        give_up(chip, "wrote part of a register, which is not modelled", address);
        return 0u;
    }
    access.offset = (address - device->base) & ~3u;
    if (!is_clocked(chip, device, access.offset)) {
        return 0u;
    }
    if (!device->access(chip, &access)) {
        give_up(chip, UNMODELLED, address);
    }
    return access.value >> (8u * (address % 4u));
}

static uint64_t on_read(void *handle, uint64_t offset, unsigned bytes, void *user)
{
    (void)handle;
    return is_alive(user) ? access_register(user, DEVICES + (uint32_t)offset, bytes, (Access){0}) : 0u;
}

static void on_write(void *handle, uint64_t offset, unsigned bytes, uint64_t value, void *user)
{
    Chip *chip = user;
    const uint32_t address = DEVICES + (uint32_t)offset;
    (void)handle;
    if (!is_alive(chip) || chip->reset_cause) {
        return; /* the core is only finishing its block */
    }
    if (address - FLASH_STORES < chip->wiring.flash_bytes) {
        flash_store(chip, address - FLASH_STORES, bytes, (uint32_t)value);
        chip->attend_at = 0u;
    } else {
        access_register(chip, address, bytes, (Access){.value = (uint32_t)value, .write = true});
    }
}

/* Core-coupled RAM, the ROM with the chip's identity, and the bit-band view of RAM. */
static bool is_unmodelled_memory(const Chip *chip, uint32_t address, int kind)
{
    const bool rom = is_f1(chip) ? address == 0x1FFFF000u : address - 0x1FFF0000u < 0x8000u;
    return (chip->wiring.chip_id == CHIP_F407 && address - 0x10000000u < 0x10000u) ||
           (rom && kind != UC_MEM_WRITE) || address - 0x22000000u < 32u * chip->wiring.ram_bytes;
}

/* Says what a page holds.
 * RAM is not marked executable, or Unicorn would check each store for changed code, slowly. */
static bool on_page(void *handle, uint64_t wanted, int kind, Page *page, void *user)
{
    Chip *chip = user;
    const uint32_t address = (uint32_t)wanted, flash_bytes = chip->wiring.flash_bytes;
    const bool in_ram = address - RAM_BASE < chip->wiring.ram_bytes;
    const bool device = (address >= DEVICES && address < DEVICES_END) ||
                        (address >= SYSTEM && address < SYSTEM_END);
    (void)handle;
    if (address - FLASH_BASE < flash_bytes) {
        *page = kind == UC_MEM_WRITE ? (Page){FLASH_STORES + address - FLASH_BASE, UC_PROT_WRITE}
                                     : (Page){address, UC_PROT_READ | UC_PROT_EXEC};
        return true;
    }
    if ((in_ram || device) && kind != UC_MEM_FETCH) {
        *page = (Page){address, UC_PROT_READ | UC_PROT_WRITE};
        return true;
    }
    if (address < flash_bytes && kind == UC_MEM_READ) { /* flash shows at address 0 too */
        *page = (Page){FLASH_BASE + address, UC_PROT_READ};
        return true;
    }
    if (in_ram) {
        give_up(chip, "ran code in RAM, which is not modelled", address);
    } else if (is_unmodelled_memory(chip, address, kind)) {
        give_up(chip, "used a page of memory that is not modelled", address);
    }
    chip->engine.stop = STOP_BAD_ACCESS;
    chip->engine.bad_fetch = kind == UC_MEM_FETCH;
    return false;
}

bool memory_word(const Chip *chip, uint32_t address, uint32_t *word)
{
    const uint32_t in_flash = address < FLASH_BASE ? address : address - FLASH_BASE;
    if (in_flash <= chip->wiring.flash_bytes - 4u) {
        __builtin_memcpy(word, &chip->flash[in_flash], 4u);
    } else if (address - RAM_BASE <= chip->wiring.ram_bytes - 4u) {
        __builtin_memcpy(word, &chip->ram[address - RAM_BASE], 4u);
    } else {
        return false;
    }
    return true;
}

bool memory_attach(Chip *chip)
{
    const Unicorn *uc = &chip->engine.uc;
    const Wiring *wiring = &chip->wiring;
    void *handle = chip->engine.handle;
    size_t hook;
    return !uc->mem_map_ptr(handle, FLASH_BASE, wiring->flash_bytes, UC_PROT_READ | UC_PROT_EXEC, chip->flash) &&
           !uc->mem_map_ptr(handle, RAM_BASE, wiring->ram_bytes, UC_PROT_READ | UC_PROT_WRITE, chip->ram) &&
           !uc->mmio_map(handle, DEVICES, SYSTEM_END - DEVICES, on_read, chip, on_write, chip) &&
           !uc->hook_add(handle, &hook, UC_HOOK_TLB_FILL, (void *)on_page, chip, 1u, 0u);
}
