/* USART2 on PA2 and PA3, with 8 data bits, no parity and 1 stop bit. */
#include "chip.h"

enum { SR = 0x00, DR = 0x04, BRR = 0x08, CR1 = 0x0C, CR2 = 0x10, CR3 = 0x14 };
#define ORE BIT(3)
#define RXNE BIT(5)
#define TC BIT(6)
#define TXE BIT(7)
#define RE BIT(2)
#define TE BIT(3)
#define UE BIT(13)
#define CR1_BITS (RE | TE | RXNE | TC | TXE | UE) /* each interrupt is enabled at its flag's place */
#define USART2_CLOCK BIT(17)

/* The two ends understand each other if their rates are within 3 %. */
static bool gets_through(const Chip *chip, uint32_t direction)
{
    const uint64_t needed = (uint64_t)chip->wiring.baud * chip->usart.brr, hz = chip->clocks.apb1_hz;
    return (chip->usart.cr1 & UE) && (chip->usart.cr1 & direction) && (chip->clocks.apb1 & USART2_CLOCK) &&
           usart_connected(chip, direction == TE) && 33u * (hz > needed ? hz - needed : needed - hz) <= needed;
}

static Time byte_time(const Chip *chip)
{
    return cycles(10u, chip->wiring.baud);
}

static bool dr_access(Usart *usart, Access *access)
{
    if (access->write) {
        usart->to_send = access->value & 0xFFu;
        usart->sr &= ~(TXE | TC);
        return true;
    }
    usart->sr &= ~(RXNE | (usart->status_read ? ORE : 0u));
    usart->status_read = false;
    return read_only(access, usart->received);
}

bool usart_access(Chip *chip, Access *access)
{
    Usart *usart = &chip->usart;
    switch (access->offset) {
    case SR:
        usart->sr &= access->write ? access->value | ~(RXNE | TC) : UINT32_MAX;
        usart->status_read = !access->write;
        return read_only(access, usart->sr);
    case DR:
        return dr_access(usart, access);
    case BRR:
        return plain(access, &usart->brr, 0xFFFFu);
    case CR1:
        refuse_bits(chip, access, ~CR1_BITS, "set bits of USART_CR1 that are not modelled");
        return plain(access, &usart->cr1, CR1_BITS);
    case CR2:
    case CR3:
        refuse_bits(chip, access, UINT32_MAX, "set bits of USART_CR2 or CR3, which are not modelled");
        return read_only(access, 0u);
    default:
        return false;
    }
}

bool usart_interrupt(const Usart *usart)
{
    return (usart->sr | (usart->sr & ORE ? RXNE : 0u)) & usart->cr1 & (RXNE | TC | TXE);
}

static void advance_sender(Chip *chip)
{
    Usart *usart = &chip->usart;
    ByteQueue *queue = &chip->line.from_chip;
    if (usart->sent_at <= chip->status.now) {
        if (queue->put - queue->taken == QUEUE_LENGTH) {
            give_up(chip, "sent more bytes than the bench took", QUEUE_LENGTH);
        } else if (gets_through(chip, TE)) {
            queue->bytes[queue->put++ % QUEUE_LENGTH] = (uint8_t)usart->shifting;
        }
        usart->sent_at = NEVER;
        usart->sr |= usart->sr & TXE ? TC : 0u;
    }
    if (!(usart->sr & TXE) && usart->sent_at == NEVER && (usart->cr1 & UE) && (usart->cr1 & TE)) {
        usart->shifting = usart->to_send;
        usart->sr |= TXE;
        usart->sent_at = chip->status.now + byte_time(chip);
    }
}

Time usart_advance(Chip *chip)
{
    Usart *usart = &chip->usart;
    SerialLine *line = &chip->line;
    advance_sender(chip);
    while (line->arrives_at <= chip->status.now) {
        const uint8_t byte = line->to_chip.bytes[line->to_chip.taken++ % QUEUE_LENGTH];
        if (gets_through(chip, RE)) {
            usart->received = usart->sr & RXNE ? usart->received : byte;
            usart->sr |= usart->sr & RXNE ? ORE : RXNE;
        }
        line->arrives_at = line->to_chip.taken == line->to_chip.put ? NEVER : line->arrives_at + byte_time(chip);
    }
    return earlier(usart->sent_at, line->arrives_at);
}

void usart_reset(Chip *chip)
{
    chip->usart = (Usart){.sr = TXE | TC, .sent_at = NEVER};
}

EXPORTED void emu_write_serial(Chip *chip, const uint8_t *bytes, uint32_t count)
{
    ByteQueue *queue = &chip->line.to_chip;
    if (count > QUEUE_LENGTH - (queue->put - queue->taken)) {
        give_up(chip, "was offered more bytes at once than the serial model can queue", QUEUE_LENGTH);
        return;
    }
    for (uint32_t i = 0u; i < count; i++) {
        queue->bytes[queue->put++ % QUEUE_LENGTH] = bytes[i];
        chip->line.arrives_at = earlier(chip->line.arrives_at, chip->status.now + byte_time(chip));
    }
}

EXPORTED uint32_t emu_read_serial(Chip *chip, uint8_t bytes[QUEUE_LENGTH])
{
    ByteQueue *queue = &chip->line.from_chip;
    uint32_t count = 0u;
    while (queue->taken != queue->put) {
        bytes[count++] = queue->bytes[queue->taken++ % QUEUE_LENGTH];
    }
    return count;
}
