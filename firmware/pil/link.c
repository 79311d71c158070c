#include "link.h"
#include "clock.h"
#include "core.h"
#include "pins.h"

#define TRANSMIT_PIN 0x02u
#define RECEIVE_PIN 0x03u
#define USART_FUNCTION 7u

#define END 0xC0u
#define ESCAPE 0xDBu
#define ESCAPED_END 0xDCu
#define ESCAPED_ESCAPE 0xDDu

#define CRC_BYTES 4u
#define CRC_START 0xFFFFFFFFu
#define CRC_POLYNOMIAL 0xEDB88320u
#define CRC_OF_INTACT 0xDEBB20E3u /* what is left after a packet and its own CRC */
#define ROOM 512u

static uint8_t received[ROOM];
static uint32_t received_bytes;
static volatile bool complete; /* while set, the two above belong to the main loop */
static uint32_t answer_crc = CRC_START;

static uint32_t crc_with(uint32_t before, uint8_t byte)
{
    uint32_t crc = before ^ byte;
    for (uint32_t bit = 0u; bit < 8u; bit++) {
        crc = (crc >> 1u) ^ ((crc & 1u) * CRC_POLYNOMIAL);
    }
    return crc;
}

void link_start(uint32_t bus_hz)
{
    clock_enable(RCC_APB1ENR, RCC_APB1ENR_USART2EN);
    pins_connect(RECEIVE_PIN, TRANSMIT_PIN, USART_FUNCTION);
    REG(USART2, USART_BRR) = (bus_hz + (BOARD_BAUD / 2u)) / BOARD_BAUD;
    REG(USART2, USART_CR1) = USART_CR1_UE | USART_CR1_TE | USART_CR1_RE | USART_CR1_RXNEIE;
    core_enable_irq(USART2_IRQ);
}

/* At 8 MHz it has 160 cycles a byte. A byte that finds no room shows in the CRC. */
void link_handler(void)
{
    static bool escaped;
    /* These two reads, in this order, also clear an overrun. */
    const bool fresh = (REG(USART2, USART_SR) & USART_SR_RXNE) != 0u;
    const uint8_t byte = (uint8_t)REG(USART2, USART_DR);
    if (fresh && !complete) {
        if (byte == END) {
            complete = received_bytes > 0u;
        } else if ((byte != ESCAPE) && (received_bytes < ROOM)) {
            const uint8_t meant = (byte == ESCAPED_END) ? END : ESCAPE;
            received[received_bytes] = escaped ? meant : byte;
            received_bytes++;
        } else {
            /* Nothing to keep. */
        }
    }
    escaped = byte == ESCAPE;
}

uint32_t link_await(const uint8_t **packet)
{
    uint32_t crc = CRC_START;
    CORE_MASK_INTERRUPTS();
    while (!complete) {
        CORE_SLEEP();
        CORE_ALLOW_INTERRUPTS();
        CORE_MASK_INTERRUPTS();
    }
    CORE_ALLOW_INTERRUPTS();
    for (uint32_t i = 0u; i < received_bytes; i++) {
        crc = crc_with(crc, received[i]);
    }
    *packet = received;
    const bool damaged = (crc != CRC_OF_INTACT) || (received_bytes <= CRC_BYTES);
    return damaged ? 0u : (received_bytes - CRC_BYTES);
}

static void send(uint8_t byte)
{
    /* It empties within a byte's time, whatever is connected. */
    while ((REG(USART2, USART_SR) & USART_SR_TXE) == 0u) {
    }
    REG(USART2, USART_DR) = byte;
}

void link_put(uint32_t value, uint32_t bytes)
{
    for (uint32_t i = 0u; i < bytes; i++) {
        const uint8_t byte = (uint8_t)(value >> (8u * i));
        answer_crc = crc_with(answer_crc, byte);
        if ((byte == END) || (byte == ESCAPE)) {
            send(ESCAPE);
            send((byte == END) ? ESCAPED_END : ESCAPED_ESCAPE);
        } else {
            send(byte);
        }
    }
}

void link_finish(void)
{
    link_put(~answer_crc, CRC_BYTES);
    answer_crc = CRC_START;
    /* Before the end, as the next packet may follow that at once. */
    received_bytes = 0u;
    CORE_KEEP_ORDER();
    complete = false;
    send(END);
}
