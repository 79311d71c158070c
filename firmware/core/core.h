/* The registers and instructions of the Cortex-M3 and M4 themselves. All assembly is here. */
#ifndef FIRMWARE_CORE_H
#define FIRMWARE_CORE_H

#include "registers.h"

#define STK 0xE000E010u
#define STK_CTRL 0x00u
#define STK_CTRL_ENABLE BIT(0u)
#define STK_CTRL_TICKINT BIT(1u)
#define STK_CTRL_CLKSOURCE BIT(2u)
#define STK_LOAD 0x04u
#define STK_VAL 0x08u

#define NVIC 0xE000E100u
#define NVIC_ISER0 0x00u

#define SCB 0xE000ED00u
#define SCB_VTOR 0x08u
#define SCB_AIRCR 0x0Cu
#define SCB_AIRCR_SYSRESETREQ BIT(2u)
#define SCB_AIRCR_VECTKEY BITS(31u, 16u)

#define CORE_MASK_INTERRUPTS() __asm__ volatile("cpsid i" ::: "memory")
#define CORE_ALLOW_INTERRUPTS() __asm__ volatile("cpsie i\n isb" ::: "memory")
/* An interrupt ends the sleep even while it is masked.
 * Once a probe has set DBG_SLEEP, as OpenOCD does until the next power-on, an STM32 may fetch wrong
 * instructions after a wfi that is not aligned to 8 bytes, or not followed by an isb. */
#define CORE_SLEEP() __asm__ volatile("dsb\n .balign 8\n wfi\n isb" ::: "memory")
#define CORE_FINISH_WRITES() __asm__ volatile("dsb" ::: "memory")
/* Keeps the compiler from moving memory accesses across it. */
#define CORE_KEEP_ORDER() __asm__ volatile("" ::: "memory")
/* The whole body of a naked function. */
#define CORE_JUMP_ON_FRESH_STACK(function) \
    __asm__ volatile("ldr r0, =stack_top\n mov sp, r0\n b " function "\n .ltorg")
/* Likewise. Arm's division returns a second 64-bit result in registers, which C cannot: the
 * function gets a pointer for it, after its two 64-bit arguments. */
#define CORE_CALL_WITH_SECOND_RESULT(function) \
    __asm__ volatile("push {r4, lr}\n sub sp, #16\n add r4, sp, #8\n str r4, [sp]\n bl " function \
                     "\n ldrd r2, r3, [sp, #8]\n add sp, #16\n pop {r4, pc}")

static inline void core_enable_irq(uint32_t irq)
{
    REG(NVIC, NVIC_ISER0 + (4u * (irq / 32u))) = BIT(irq % 32u);
}

#endif
