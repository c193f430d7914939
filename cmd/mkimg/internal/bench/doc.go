// Package bench times lookups in images: the walk of ls -lR, random paths and random reads, in the
// library or through the kernel.
//
// A trial is one workload on one image under one set of conditions. Each run of it starts with
// nothing of the image cached and does the workload twice, which gives a cold and a warm time. The
// trials take turns, so that a disturbance of the machine falls on all alike.
package bench
