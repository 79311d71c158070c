/* The registers that the firmware uses, named as in ST's SVD files.
 *
 * UNIT is an address, UNIT_REGISTER an offset from it, and UNIT_REGISTER_FIELD a mask.
 */
#ifndef FIRMWARE_REGISTERS_H
#define FIRMWARE_REGISTERS_H

#include <stdint.h>
#include "board.h"
#include "family_registers.h"

#define REG(unit, offset) (*(volatile uint32_t *)((unit) + (offset)))
#define BIT(number) ((uint32_t)1u << (number))
#define BITS(high, low) ((0xFFFFFFFFu >> (31u - (high))) & (0xFFFFFFFFu << (low)))
#define LOWEST_BIT(mask) ((mask) & (~(mask) + 1u))
#define TO_FIELD(mask, value) ((value) * LOWEST_BIT(mask))
#define FROM_FIELD(mask, word) (((word) & (mask)) / LOWEST_BIT(mask))

#define RCC_CR 0x00u
#define RCC_CR_HSEON BIT(16u)
#define RCC_CR_HSERDY BIT(17u)
#define RCC_CR_HSEBYP BIT(18u)
#define RCC_CR_CSSON BIT(19u)
#define RCC_CR_PLLON BIT(24u)
#define RCC_CR_PLLRDY BIT(25u)
#define RCC_CFGR_SW BITS(1u, 0u)
#define RCC_CFGR_SWS BITS(3u, 2u)
#define RCC_APB1ENR_USART2EN BIT(17u)
#define RCC_CSR_RMVF BIT(24u)
#define RCC_CSR_PORRSTF BIT(27u)
#define RCC_CSR_SFTRSTF BIT(28u)
#define RCC_CSR_IWDGRSTF BIT(29u)

#define FLASH_ACR 0x00u
#define FLASH_ACR_LATENCY BITS(2u, 0u)
#define FLASH_KEYR 0x04u
#define FLASH_SR 0x0Cu
#define FLASH_CR 0x10u
#define FLASH_CR_PG BIT(0u)

#define IWDG 0x40003000u
#define IWDG_KR 0x00u
#define IWDG_PR 0x04u
#define IWDG_RLR 0x08u
#define IWDG_SR 0x0Cu
#define IWDG_SR_PVU BIT(0u)
#define IWDG_SR_RVU BIT(1u)

#define USART2 0x40004400u
#define USART2_IRQ 38u
#define USART_SR 0x00u
#define USART_SR_RXNE BIT(5u)
#define USART_SR_TXE BIT(7u)
#define USART_DR 0x04u
#define USART_BRR 0x08u
#define USART_CR1 0x0Cu
#define USART_CR1_RE BIT(2u)
#define USART_CR1_TE BIT(3u)
#define USART_CR1_RXNEIE BIT(5u)
#define USART_CR1_UE BIT(13u)

#define CAN1 0x40006400u
#define CAN1_TX_IRQ 19u
#define CAN1_RX0_IRQ 20u
#define CAN_MCR 0x000u
#define CAN_MCR_INRQ BIT(0u)
#define CAN_MCR_TXFP BIT(2u)
#define CAN_MCR_ABOM BIT(6u)
#define CAN_MSR 0x004u
#define CAN_MSR_INAK BIT(0u)
#define CAN_MSR_SLAK BIT(1u)
#define CAN_MSR_ERRI BIT(2u)
#define CAN_TSR 0x008u
#define CAN_TSR_RQCP0 BIT(0u)
#define CAN_TSR_TXOK0 BIT(1u)
#define CAN_TSR_ABRQ0 BIT(7u)
#define CAN_TSR_RQCP1 BIT(8u)
#define CAN_TSR_TXOK1 BIT(9u)
#define CAN_TSR_ABRQ1 BIT(15u)
#define CAN_TSR_RQCP2 BIT(16u)
#define CAN_TSR_TXOK2 BIT(17u)
#define CAN_TSR_ABRQ2 BIT(23u)
#define CAN_TSR_TME0 BIT(26u)
#define CAN_TSR_TME1 BIT(27u)
#define CAN_TSR_TME2 BIT(28u)
#define CAN_RF0R 0x00Cu
#define CAN_RF0R_FMP0 BITS(1u, 0u)
#define CAN_RF0R_FOVR0 BIT(4u)
#define CAN_RF0R_RFOM0 BIT(5u)
#define CAN_IER 0x014u
#define CAN_IER_TMEIE BIT(0u)
#define CAN_IER_FMPIE0 BIT(1u)
#define CAN_IER_BOFIE BIT(10u)
#define CAN_IER_ERRIE BIT(15u)
#define CAN_BTR 0x01Cu
#define CAN_BTR_BRP BITS(9u, 0u)
#define CAN_BTR_TS1 BITS(19u, 16u)
#define CAN_BTR_TS2 BITS(22u, 20u)
#define CAN_BTR_SJW BITS(25u, 24u)
#define CAN_TI0R 0x180u
#define CAN_TI0R_TXRQ BIT(0u)
#define CAN_TDT0R 0x184u
#define CAN_TDL0R 0x188u
#define CAN_TDH0R 0x18Cu
#define CAN_TI1R 0x190u
#define CAN_RI0R 0x1B0u
#define CAN_RI0R_RTR BIT(1u)
#define CAN_RI0R_IDE BIT(2u)
#define CAN_RI0R_EXID BITS(20u, 3u)
#define CAN_RI0R_STID BITS(31u, 21u)
#define CAN_RDT0R 0x1B4u
#define CAN_RDT0R_DLC BITS(3u, 0u)
#define CAN_RDL0R 0x1B8u
#define CAN_RDH0R 0x1BCu
#define CAN_FMR 0x200u
#define CAN_FMR_FINIT BIT(0u)
#define CAN_FS1R 0x20Cu
#define CAN_FA1R 0x21Cu
#define CAN_F0R1 0x240u
#define CAN_F0R2 0x244u
#define CAN_F1R1 0x248u

#endif
