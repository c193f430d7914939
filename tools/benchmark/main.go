// Command benchmark runs mkimg beside the C tools, in turns, and prints Markdown tables of medians.
// scripts/benchmark builds it and supplies the tools and the corpus.
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"regexp"
	"strings"
	"time"
)

// suite is one run of the benchmark.
type suite struct {
	mkimg, tree, folder string
	packages            string
	runs                int
	patience            time.Duration
	rows                *regexp.Regexp
	theirSeconds        map[row]float64 // of the C tool's builds so far
}

func main() {
	log.SetFlags(0)
	s := suite{theirSeconds: make(map[row]float64)}
	flag.StringVar(&s.mkimg, "mkimg", "mkimg", "the `program` to measure")
	flag.StringVar(&s.tree, "tree", "", "the `directory` to build images of")
	flag.StringVar(&s.packages, "packages", "", "the `directory` of tars that one of the changes unpacks into the tree")
	flag.IntVar(&s.runs, "runs", 3, "runs of each program")
	flag.DurationVar(&s.patience, "patience", 45*time.Second, "start no more runs of a row that has taken this long, if their number is odd")
	parent := flag.String("out", "/dev/shm", "where the images go: a `directory` on tmpfs")
	rows := flag.String("rows", "", "only the rows whose format and flags match this `regexp`")
	flag.Usage = func() {
		log.Print(`usage: benchmark [FLAGS] [TABLE...]
  build    time, size and memory of each codec beside the C tool and, as root, the time to
           read all files through the kernel (the default)
  rebuild  filling the unit cache, and building with it after each of three changes
  composefs  an empty and a full object store, beside mkcomposefs
  convert  five gzip layers to EROFS layers, beside ctr images convert; needs root
  cores    each worker count, with and without fragments, and the serial share
  sources  the default build from a tar.gz, a container image and a tar.xz
  extract  mkimg extract beside fsck.erofs and unsquashfs
  fuse     ls -lR and reading all files through mkimg mount, erofsfuse and squashfuse_ll
  many     100,000 and 1,000,000 small files from a tar, beside tar2sqfs
  walk     as root, the reads of a cold ls -lR through the kernel, beside mkfs.erofs
  memory   memory for the tree, and for ten different copies of it
  workers  memory with 64 workers, with and without a bound
  update   what an updater fetches after each of three changes to the tree, beside the C tools
  seal     what --verity adds to a build, beside veritysetup
  plan     mkimg plan against builds through a rate-limited writer`)
		flag.PrintDefaults()
	}
	flag.Parse()
	var err error
	if s.rows, err = regexp.Compile(*rows); err != nil || s.tree == "" || s.runs < 1 {
		flag.Usage()
		os.Exit(2)
	}
	if s.folder, err = os.MkdirTemp(*parent, "mkimg-benchmark"); err != nil {
		log.Fatal(err)
	}
	if err = os.Setenv("TMPDIR", s.folder); err == nil { // plan builds its samples there
		err = s.printTables(flag.Args())
	}
	_ = os.RemoveAll(s.folder) // the figures are worth having all the same
	if err != nil {
		log.Fatal(err)
	}
}

func (s *suite) printTables(names []string) error {
	tables := map[string]func() error{
		"build": s.buildTable, "cores": s.coresTable, "many": s.manyTable, "memory": s.memoryTable,
		"extract": s.extractTable, "fuse": s.fuseTable, "walk": s.walkTable,
		"update": s.updateTable, "workers": s.workersTable,
		"rebuild": s.rebuildTable, "plan": s.planTable, "seal": s.sealTable, "composefs": s.composefsTable, "convert": s.convertTable, "sources": s.sourcesTable,
	}
	if len(names) == 0 {
		names = []string{"build"}
	}
	for _, name := range names {
		table, ok := tables[name]
		if !ok {
			return fmt.Errorf("no table %q", name)
		}
		if err := table(); err != nil {
			return err
		}
		fmt.Println()
	}
	return nil
}

func printHeader(columns ...string) {
	fmt.Printf("| %s |\n|%s\n", strings.Join(columns, " | "), strings.Repeat(" --- |", len(columns)))
}
