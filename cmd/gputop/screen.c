/* Shows the tables on a terminal, and lets the user choose a context. */
#define NCURSES_WIDECHAR 1
#include <curses.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <wchar.h>

#include "cmd/gputop/tables.h"

#define FIRST_MILLISECONDS 250

struct screen {
	struct sample *sample;
	char chosen[sizeof(((struct entry *)0)->name)];
	char *pools;
	int row; /* the next that is free */
	int pools_from; /* how far they have been scrolled */
};

static int count_lines(const char *text)
{
	int count = 0;

	while ((text = strchr(text, '\n'))) {
		text++;
		count++;
	}
	return count;
}

/* Cut or filled to the width of the screen. */
static void put_line(struct screen *screen, const char *line, attr_t look)
{
	wchar_t character;
	int columns = 0;

	if (screen->row >= LINES)
		return;
	move(screen->row++, 0);
	attrset(look);
	for (int size; *line && *line != '\n'; line += size) {
		size = mbtowc(&character, line, MB_CUR_MAX);
		if (size <= 0 || wcwidth(character) < 0) {
			character = L'?';
			size = size > 0 ? size : 1;
		}
		if (columns + wcwidth(character) > COLS)
			break;
		columns += wcwidth(character);
		addnwstr(&character, 1);
	}
	while (columns++ < COLS)
		addch(' ');
}

static bool is_heading(const char *line, int number)
{
	return !number || strncmp(line, "DESCRIPTOR-POOL", strlen("DESCRIPTOR-POOL")) == 0;
}

/* The heading, and at most `room` rows, starting at row `first`. Rows count from 0. */
static void put_table(struct screen *screen, const char *text, int first, int room, int chosen)
{
	int number = 0;

	for (const char *line = text, *end; (end = strchr(line, '\n')); line = end + 1, number++)
		if (!number || (number > first && number <= first + room))
			put_line(screen, line,
				 is_heading(line, number) ? A_REVERSE
				 : number == chosen + 1	  ? (has_colors() ? COLOR_PAIR(1) : A_BOLD)
							  : A_NORMAL);
	screen->row++;
}

/* Kept by its name, as contexts come and go above it. */
static int choose(struct screen *screen, int step)
{
	const struct entries *contexts = &screen->sample->contexts;
	const struct entry *entry = entry_named(contexts, screen->chosen);
	int number = entry ? (int)(entry - contexts->items) + step : 0;

	if (!contexts->count)
		return -1;
	number = number < 0			  ? 0
		 : number >= (int)contexts->count ? (int)contexts->count - 1
						  : number;
	if (entry != &contexts->items[number])
		screen->pools_from = 0;
	snprintf(screen->chosen, sizeof(screen->chosen), "%s", contexts->items[number].name);
	return number;
}

static void read_pools(struct screen *screen)
{
	free(screen->pools);
	screen->pools = choose(screen, 0) < 0 ? NULL : table_of_pools(screen->chosen);
}

static void draw(struct screen *screen)
{
	char *tables[] = { table_of_gpus(screen->sample), table_of_users(screen->sample),
			   table_of_contexts(screen->sample) };
	int chosen = choose(screen, 0), pools = screen->pools ? count_lines(screen->pools) : 0;

	erase();
	screen->row = 0;
	put_table(screen, tables[0], 0, LINES / 6, -1);
	put_table(screen, tables[1], 0, LINES / 6, -1);
	/* The contexts get what the pools leave, and at least half. */
	int left = LINES - screen->row - 3, room = left - (pools < left / 2 ? pools : left / 2);

	room = room > 0 ? room : 1;
	put_table(screen, tables[2], chosen >= room ? chosen - room + 1 : 0, room, chosen);
	if (screen->pools_from >= pools - 1)
		screen->pools_from = 0;
	if (screen->pools)
		put_table(screen, screen->pools, screen->pools_from, LINES - screen->row - 2, -1);
	screen->row = LINES - 1;
	put_line(screen, "Up, Down: choose a context   Space: more pools   q: quit", A_DIM);
	refresh();
	for (size_t i = 0; i < sizeof(tables) / sizeof(*tables); i++)
		free(tables[i]);
}

static long milliseconds_now(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

/* False if the user quits. */
static bool take_keys(struct screen *screen, unsigned milliseconds)
{
	for (long end = milliseconds_now() + milliseconds, now; (now = milliseconds_now()) < end;) {
		draw(screen);
		timeout((int)(end - now));
		int key = getch();

		if (key == 'q' || key == 'Q')
			return false;
		if (key == ' ')
			screen->pools_from += LINES / 4 + 1;
		if (key == KEY_UP || key == 'k' || key == KEY_DOWN || key == 'j') {
			choose(screen, key == KEY_UP || key == 'k' ? -1 : 1);
			read_pools(screen);
		}
		/* With no keyboard, getch does not wait. */
		if (key == ERR && milliseconds_now() < end)
			napms(20);
	}
	return true;
}

bool screen_run(struct sample *sample, const char *chosen, unsigned milliseconds,
		unsigned long rounds)
{
	struct screen screen = { .sample = sample };
	bool alive = true;

	snprintf(screen.chosen, sizeof(screen.chosen), "%s", chosen ?: "");
	initscr();
	cbreak();
	noecho();
	keypad(stdscr, true);
	curs_set(0);
	if (start_color() == OK && use_default_colors() == OK)
		init_pair(1, COLOR_BLACK, COLOR_CYAN);
	for (unsigned long round = 0; alive && round <= rounds; round++) {
		read_pools(&screen);
		if (!take_keys(&screen, round ? milliseconds : FIRST_MILLISECONDS))
			break;
		alive = sample_take(sample);
	}
	endwin();
	free(screen.pools);
	return alive;
}
