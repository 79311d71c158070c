/* The bits of bxCAN that more than one file needs. */
#ifndef CAN_H
#define CAN_H

#include "chip.h"

/* MCR */
#define INRQ BIT(0)
#define SLEEP BIT(1)
#define TXFP BIT(2)
#define RFLM BIT(3)
#define NART BIT(4)
#define ABOM BIT(6)
/* TSR, of mailbox 0 */
#define RQCP BIT(0)
#define TXOK BIT(1)
#define ALST BIT(2)
#define TERR BIT(3)
#define ABRQ BIT(7)
/* RFxR */
#define FULL BIT(3)
#define FOVR BIT(4)
/* ESR */
#define EWGF BIT(0)
#define EPVF BIT(1)
#define BOFF BIT(2)
#define TXRQ BIT(0)
#define FINIT BIT(0)

#define FIFO_DEPTH 3u
#define MAILBOXES 3u
#define IDLE_BITS 11u
#define RECOVERY_BITS (128u * IDLE_BITS)

/* can.c */
void can_complete(Can *can, uint32_t mailbox, uint32_t result);
uint32_t can_error_flags(const Can *can);

/* can_filters.c */
bool filter_access(Chip *chip, Access *access);
void can_accept(Chip *chip, Can *can, Mail mail);

/* can_wire.c */
Time can_bits(const Chip *chip, const Can *can, uint32_t count);

#endif
