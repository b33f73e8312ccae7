/* Moves the model's command buffers between their five states. */
#include "model.h"

const char *const state_names[STATES] = { "initial", "recording", "executable", "pending",
					  "invalid" };

static void invalidate(struct model *model, unsigned slot);

static void invalidate_primaries_of(struct model *model, unsigned secondary)
{
	for (unsigned i = 0; i < SLOTS; i++)
		if (model->slots[i].secondaries & BIT(secondary))
			invalidate(model, i);
}

static void invalidate(struct model *model, unsigned slot)
{
	model->slots[slot] = (struct slot){ .allocated = true, .state = INVALID };
	invalidate_primaries_of(model, slot);
}

void model_reset(struct model *model, unsigned slot)
{
	invalidate(model, slot);
	model->slots[slot].state = INITIAL;
}

void model_free(struct model *model, unsigned slot)
{
	model_reset(model, slot);
	model->slots[slot].allocated = false;
}

void model_begin(struct model *model, unsigned slot, enum usage usage)
{
	model_reset(model, slot);
	model->slots[slot].state = RECORDING;
	model->slots[slot].usage = usage;
}

static bool may_run(const struct slot *slot)
{
	return slot->state == EXECUTABLE || (slot->state == PENDING && slot->usage == SIMULTANEOUS);
}

bool model_may_execute(const struct model *model, unsigned primary, unsigned secondary)
{
	const struct slot *outer = &model->slots[primary], *inner = &model->slots[secondary];

	if (is_secondary(primary) || !is_secondary(secondary))
		return false;
	if (outer->state != RECORDING || !may_run(inner))
		return false;
	/* An exclusive secondary would take simultaneous use from its primary, with a warning. */
	return inner->usage == SIMULTANEOUS ||
	       (outer->usage != SIMULTANEOUS && !(outer->secondaries & BIT(secondary)));
}

void model_execute(struct model *model, unsigned primary, unsigned secondary)
{
	/* Without simultaneous use, a secondary belongs to the last primary that took it. */
	if (model->slots[secondary].usage != SIMULTANEOUS)
		invalidate_primaries_of(model, secondary);
	model->slots[primary].secondaries |= BIT(secondary);
	model->slots[primary].sum += model->slots[secondary].sum;
}

bool model_may_submit(const struct model *model, unsigned primary)
{
	return !is_secondary(primary) && may_run(&model->slots[primary]);
}

void model_submit(struct model *model, unsigned primary)
{
	uint32_t running = BIT(primary) | model->slots[primary].secondaries;

	for (unsigned i = 0; i < SLOTS; i++) {
		if (running & BIT(i)) {
			model->slots[i].executions++;
			model->slots[i].state = PENDING;
		}
	}
}

void model_complete(struct model *model, unsigned primary)
{
	uint32_t running = BIT(primary) | model->slots[primary].secondaries;

	for (unsigned i = 0; i < SLOTS; i++)
		if (running & BIT(i) && !--model->slots[i].executions)
			model->slots[i].state = EXECUTABLE;
	for (unsigned i = 0; i < SLOTS; i++)
		if (running & BIT(i) && model->slots[i].usage == ONCE)
			invalidate(model, i);
}

bool model_may_change(const struct model *model, uint32_t resources)
{
	for (unsigned i = 0; i < SLOTS; i++)
		if (model->slots[i].state == PENDING && model->slots[i].resources & resources)
			return false;
	return true;
}

void model_change(struct model *model, uint32_t resources)
{
	for (unsigned i = 0; i < SLOTS; i++)
		if (model->slots[i].resources & resources)
			invalidate(model, i);
}
