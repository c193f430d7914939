// Package selinux finds the label that an SELinux policy's file_contexts gives a path, with the
// results of libselinux and no privilege.
//
// A rule that is a plain path beats every pattern. Among patterns the last wins, and those in
// file_contexts.homedirs and file_contexts.local count as later. Patterns are PCRE's and match
// bytes, not characters. Before any rule is tried, the aliases in file_contexts.subs and then
// those in file_contexts.subs_dist rewrite the start of the path.
//
// Patterns are indexed by the directory that they start in, and most are ruled out by the plain text
// that they require, so a lookup runs about one regular expression. Only a pattern that needs
// backtracking, such as a lookahead, gets an engine that backtracks.
//
// The package is low-level. To label an image, set mkimg.Options.FileContexts.
package selinux
