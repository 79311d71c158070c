/* Packets over USART2, which a Nucleo carries over its USB cable.
 *
 * A packet ends with its CRC-32, lowest byte first, and is framed as in SLIP (RFC 1055).
 */
#ifndef FIRMWARE_PIL_LINK_H
#define FIRMWARE_PIL_LINK_H

#include <stdint.h>

void link_start(uint32_t bus_hz);

/* Sleeps until a packet has come. Returns its bytes without the CRC, or 0 if it is damaged. */
uint32_t link_await(const uint8_t **packet);

/* Sends the lowest bytes of `value` as part of the answer, the very lowest first. */
void link_put(uint32_t value, uint32_t bytes);

/* Ends the answer, and gives the packet up. */
void link_finish(void);

void link_handler(void);

#endif
