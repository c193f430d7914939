// Package rules changes a tree after its sources are read, in this order:
//
//  1. paths and xattrs are left out, and hard links are parted;
//  2. one owner is given to all, and then Android's tables give each path its own;
//  3. manifests set and add entries;
//  4. capabilities are set;
//  5. SELinux labels are applied;
//  6. times are set or clamped;
//  7. the caller's own function edits the tree.
//
// New reads and checks all rules, so a mistake in one shows before any file data is touched.
package rules
