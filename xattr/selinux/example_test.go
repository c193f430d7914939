package selinux_test

import (
	"fmt"
	"io/fs"
	"log"

	"github.com/mkimg/mkimg/xattr/selinux"
)

func ExampleContexts_Lookup() {
	contexts, err := selinux.Open("testdata/file_contexts")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(contexts.Lookup("/etc", fs.ModeDir))
	fmt.Println(contexts.Lookup("/etc/shadow", 0))
	// Output:
	// system_u:object_r:etc_t:s0 <nil>
	// system_u:object_r:shadow_t:s0 <nil>
}
