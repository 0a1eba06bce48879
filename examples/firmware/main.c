/* A weather station that writes three VZ frames to stdout, where a board would write to its UART. */
#include <stdio.h>
#include <string.h>

#include "station.pg.h"

int main(void)
{
    weather_Report report = weather_Report_init_default;
    uint8_t frame[PG_VZ_SIZE(weather_Report_size)];
    size_t size;

    strcpy(report.station, "roof");
    for (int16_t round = 0; round < 3; round++) {
        report.celsius = 21.5f + 0.25f * round;
        report.gusts[report.gusts_count++] = round;
        if (weather_Report_encode_vz(&report, frame, sizeof frame, &size) != PG_OK) return 1;
        fwrite(frame, 1, size, stdout);
    }
    return 0;
}
