/*
 * Plays a sensor board on a pseudo-terminal: board LINK [FIRST [COUNT [PERIOD_MS]]]
 *
 * Only send_sample would be in real firmware. The rest stands in for a USB port, which appears as LINK.
 * Sample number N has the temperature 20 + N / 10, so that a lost one shows.
 */
#define _DEFAULT_SOURCE
#define _XOPEN_SOURCE 600

#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>

#include "sensor.pg.h"

static int uart;

static void fail(const char *what)
{
    perror(what);
    exit(1);
}

static void uart_write(const void *bytes, size_t size)
{
    if (write(uart, bytes, size) != (ssize_t)size) fail("write");
}

static void send_sample(long number)
{
    pct sample = pct_init_default;
    uint8_t frame[PG_VZ_SIZE(pct_size)];
    size_t size;

    sample.temp_value_C = (float)(200 + number) / 10;
    sample.hum_value = (float)(80 + number % 7) / 2;
    sample.pressure_value = 1013.25f;
    if (pct_encode_vz(&sample, frame, sizeof frame, &size) == PG_OK) uart_write(frame, size);
}

/* Removes the link of an earlier run, and no other file. */
static void remove_old_link(const char *link)
{
    char target[16] = "";

    if (readlink(link, target, sizeof target - 1) > 0 && strncmp(target, "/dev/pts/", 9) == 0) unlink(link);
}

static void plug_in(const char *link)
{
    struct termios settings;

    uart = posix_openpt(O_RDWR | O_NOCTTY);
    if (uart < 0 || grantpt(uart) != 0 || unlockpt(uart) != 0) fail("pseudo-terminal");
    if (tcgetattr(uart, &settings) != 0) fail("tcgetattr");
    cfmakeraw(&settings);
    if (tcsetattr(uart, TCSANOW, &settings) != 0) fail("tcsetattr");
    /* From its first close on, the terminal reports a hang-up whenever nobody has it open. */
    close(open(ptsname(uart), O_RDWR | O_NOCTTY));
    remove_old_link(link);
    if (symlink(ptsname(uart), link) != 0) fail(link);
}

/* Like a USB board, it sends only while a program has the port open. */
static void wait_for_host(void)
{
    struct pollfd port = {uart, 0, 0};

    while (poll(&port, 1, 0) > 0) poll(NULL, 0, 20);
}

int main(int argc, char **argv)
{
    static const char banner[] = "sensor board ready\r\n";
    long first = argc > 2 ? atol(argv[2]) : 0;
    long count = argc > 3 ? atol(argv[3]) : -1;
    int period_ms = argc > 4 ? atoi(argv[4]) : 200;

    if (argc < 2) {
        fputs("usage: board LINK [FIRST [COUNT [PERIOD_MS]]]\n", stderr);
        return 2;
    }
    plug_in(argv[1]);
    uart_write(banner, sizeof banner - 1);
    for (long sent = 0; sent != count; sent++) {
        wait_for_host();
        send_sample(first + sent);
        poll(NULL, 0, period_ms);
    }
    /* Ending would unplug it, and take the unread samples along. */
    pause();
    return 0;
}
