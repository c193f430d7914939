// Prints what libcutils says of each line "d PATH" or "f PATH" on standard input.
// usage: judge canned FILE | judge rules PRODUCT_OUT
#include <dlfcn.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

int main(int argc, char **argv) {
	void *library = dlopen("libcutils.so.0", RTLD_NOW);
	if (!library || argc != 3)
		return 2;
	int canned = strcmp(argv[1], "canned") == 0;
	int (*load)(const char *) = dlsym(library, "load_canned_fs_config");
	void (*look_up)(const char *, int, const char *, unsigned *, unsigned *, unsigned *, uint64_t *) =
		dlsym(library, canned ? "canned_fs_config" : "fs_config");
	if (canned && load(argv[2]) != 0)
		return 1;
	for (char line[4096]; fgets(line, sizeof line, stdin);) {
		unsigned uid = 0, gid = 0, mode = 0;
		uint64_t capabilities = 0;
		line[strcspn(line, "\n")] = 0;
		look_up(line + 2, line[0] == 'd', argv[2], &uid, &gid, &mode, &capabilities);
		printf("= %o %u %u %" PRIx64 "\n", mode & 07777, uid, gid, capabilities);
	}
	return 0;
}
