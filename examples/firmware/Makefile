CFLAGS = -std=c99 -Os -Wall -Wextra

build/station: main.c build/station.pg.c build/station.pg.h
	$(CC) $(CFLAGS) -Ibuild -o $@ $(filter %.c,$^)

build/%.pg.c build/%.pg.h: %.proto
	proto-gen --target c --frames vz -D build --depfile build/$*.d $<

-include $(wildcard build/*.d)
