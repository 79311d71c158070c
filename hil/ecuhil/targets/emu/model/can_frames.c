/* Turns the bench's frames into those of the wire, and back. */
#include "chip.h"

static MailQueue *queue_of(Chip *chip, uint32_t channel)
{
    for (uint32_t i = 0u; i < CONTROLLERS; i++) {
        if (chip->wiring.transceivers[i].bit_rate && chip->wiring.transceivers[i].channel == channel) {
            return &chip->cans[i].wire.to_chip;
        }
    }
    return NULL;
}

/* The frame goes out after those before it, as soon as it wins the bus. */
EXPORTED void emu_send(Chip *chip, const BenchFrame *frame, uint32_t remote)
{
    MailQueue *queue = queue_of(chip, frame->channel);
    if (!queue) {
        return; /* that bus does not reach the board */
    }
    if (queue->put - queue->taken == QUEUE_LENGTH) {
        give_up(chip, "was offered more frames at once than the bus model can queue", QUEUE_LENGTH);
        return;
    }
    Mail *mail = &queue->mails[queue->put++ % QUEUE_LENGTH];
    mail->id = (frame->extended ? frame->id << 3 | MAIL_EXTENDED : frame->id << 21) | (remote ? MAIL_REMOTE : 0u);
    mail->length = frame->length & 0xFu;
    __builtin_memcpy(mail->data, frame->data, 8u);
}

EXPORTED uint32_t emu_take(Chip *chip, BenchFrame *frames, uint32_t room)
{
    MailQueue *queue = &chip->sent;
    uint32_t count = 0u;
    for (; count < room && queue->taken != queue->put; count++) {
        const Mail *mail = &queue->mails[queue->taken++ % QUEUE_LENGTH];
        const bool extended = mail->id & MAIL_EXTENDED;
        frames[count] = (BenchFrame){
            .id = mail->id >> (extended ? 3 : 21),
            .channel = (uint8_t)mail->channel,
            .extended = extended,
            .length = (uint8_t)data_bytes(mail),
        };
        for (uint32_t byte = 0u; byte < frames[count].length; byte++) {
            frames[count].data[byte] = (uint8_t)(mail->data[byte / 4u] >> 8u * (byte % 4u));
        }
    }
    return count;
}
