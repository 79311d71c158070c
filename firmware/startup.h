/* The ways into the program that every vector table needs. */
#ifndef FIRMWARE_STARTUP_H
#define FIRMWARE_STARTUP_H

#include <stdint.h>

extern uint32_t stack_top[]; /* from the linker script */

void startup_reset_handler(void);
void startup_nmi_handler(void);
void startup_fault_handler(void);

int main(void);

#endif
