package android

import "strings"

// What Android 14 gives the paths that no rule table covers. Within a list, the first match counts.

// group is patterns that get the same answer.
type group struct {
	Entry
	patterns string // between blanks
}

// Android's fixed accounts.
const (
	root        = 0
	system      = 1000
	dhcp        = 1014
	mediaRW     = 1023
	sdcardR     = 1028
	clat        = 1029
	logd        = 1036
	sharedRelro = 1037
	shell       = 2000
	cache       = 2001
	misc        = 9998
	firstApp    = 10000
)

const (
	capSetIDs       = 1<<6 | 1<<7
	capBlockSuspend = 1 << 36
)

var defaultDirs = []group{
	{Entry{0o771, root, root, 0}, "data/dalvik-cache"},
	{Entry{0o775, root, root, 0}, "data/preloads"},
	{Entry{0o771, shell, shell, 0}, "data/local"},
	{Entry{0o775, mediaRW, mediaRW, 0}, "data/media"},
	{Entry{0o750, root, shell, 0}, "data/nativetest data/nativetest64 data/benchmarktest data/benchmarktest64 system/xbin"},
	{Entry{0o770, dhcp, dhcp, 0}, "data/misc/dhcp"},
	{Entry{0o771, sharedRelro, sharedRelro, 0}, "data/misc/shared_relro"},
	{Entry{0o1771, system, misc, 0}, "data/misc"},
	{Entry{0o771, system, system, 0}, "data"},

	{Entry{0o770, system, cache, 0}, "cache"},
	{Entry{0o555, root, root, 0}, "config"},
	{Entry{0o755, root, system, 0}, "mnt"},
	{Entry{0o777, root, root, 0}, "sdcard"},
	{Entry{0o751, root, sdcardR, 0}, "storage"},

	{Entry{0o751, root, shell, 0}, "product/bin product/apex/*/bin"},
	{Entry{0o755, root, shell, 0}, "system/vendor"},
	{Entry{0o750, root, system, 0}, "system/" + tethering + " system_ext/" + tethering},
	{Entry{0o751, root, shell, 0}, "system/bin system_ext/bin vendor/bin system/apex/*/bin system_ext/apex/*/bin vendor/apex/*/bin"},
	{Entry{0o755, root, shell, 0}, "vendor"},
}

const tethering = "apex/com.android.tethering/bin/for-system"

var defaultFiles = []group{
	{Entry{0o644, system, system, 0}, "data/app/* data/app-ephemeral/* data/app-private/*"},
	{Entry{0o644, firstApp, firstApp, 0}, "data/data/*"},
	{Entry{0o644, mediaRW, mediaRW, 0}, "data/media/*"},
	{Entry{0o640, root, shell, 0}, "data/nativetest/tests.txt data/nativetest64/tests.txt fstab.*"},
	{Entry{0o750, root, shell, 0}, "data/nativetest/* data/nativetest64/* data/benchmarktest/* data/benchmarktest64/* init*"},

	// Settings.
	{Entry{0o600, root, root, 0}, `
		system/build.prop system_ext/build.prop product/build.prop vendor/build.prop odm/build.prop odm/etc/build.prop
		default.prop vendor/default.prop odm/default.prop system/etc/prop.default`},
	{Entry{0o444, root, root, 0}, `
		system/etc/fs_config_dirs system_ext/etc/fs_config_dirs product/etc/fs_config_dirs
		vendor/etc/fs_config_dirs odm/etc/fs_config_dirs oem/etc/fs_config_dirs
		system/etc/fs_config_files system_ext/etc/fs_config_files product/etc/fs_config_files
		vendor/etc/fs_config_files odm/etc/fs_config_files oem/etc/fs_config_files`},
	{Entry{0o440, root, root, 0}, "vendor/etc/recovery.img"},
	{Entry{0o440, root, shell, 0}, "system/etc/init.goldfish.rc"},
	{Entry{0o550, root, shell, 0}, "system/etc/init.goldfish.sh system/etc/init.ril"},
	{Entry{0o555, root, root, 0}, "system/etc/ppp/* system/etc/rc.*"},

	// Programs with rights of their own.
	{Entry{0o550, logd, logd, 0}, "system/bin/logd"},
	{Entry{0o700, root, root, 0}, "system/bin/secilc"},
	{Entry{0o750, root, root, 0}, "system/bin/uncrypt vendor/bin/install-recovery.sh"},
	{Entry{0o6755, root, root, 0}, "system/xbin/procmem"},
	{Entry{0o4750, root, shell, 0}, "system/xbin/su"},
	{Entry{0o6755, clat, clat, 0}, "system/" + tethering + "/clatd system_ext/" + tethering + "/clatd"},
	{Entry{0o700, system, shell, capBlockSuspend}, "system/bin/inputflinger"},
	{Entry{0o750, root, shell, capSetIDs}, "system/bin/run-as system/bin/simpleperf_app_runner"},

	// All other programs.
	{Entry{0o755, root, root, 0}, `bin/*
		first_stage_ramdisk/system/bin/e2fsck first_stage_ramdisk/system/bin/fsck.f2fs first_stage_ramdisk/system/bin/linker64
		first_stage_ramdisk/system/bin/resize2fs first_stage_ramdisk/system/bin/tune2fs
		first_stage_ramdisk/system/bin/snapuserd first_stage_ramdisk/system/bin/snapuserd_ramdisk`},
	{Entry{0o755, root, shell, 0}, `
		system/bin/* system_ext/bin/* product/bin/* vendor/bin/* odm/bin/* system/xbin/* vendor/xbin/*
		system/apex/*/bin/* system_ext/apex/*/bin/* product/apex/*bin/* vendor/apex/*bin/*`},
}

func defaultRules(groups []group, forDirs bool) (rules []rule) {
	for _, g := range groups {
		for pattern := range strings.FieldsSeq(g.patterns) {
			matches, _ := compile(pattern, forDirs) // the tests try each
			rules = append(rules, rule{g.Entry, matches})
		}
	}
	return rules
}
