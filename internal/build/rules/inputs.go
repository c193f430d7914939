package rules

// Inputs returns the paths of the host's files that the rules read. Some may not exist.
func (r *Rules) Inputs() []string {
	var paths []string
	if r.config.Manifest != "" {
		paths = append(paths, r.config.Manifest)
	}
	for _, m := range r.manifests {
		for i := range m.Records {
			if contents := m.Records[i].Contents; contents != "" {
				paths = append(paths, contents)
			}
		}
	}
	if contexts := r.config.FileContexts; contexts != "" && contexts != autoContexts {
		for _, suffix := range [...]string{"", ".homedirs", ".local", ".subs", ".subs_dist"} {
			paths = append(paths, contexts+suffix)
		}
	}
	return append(paths, r.android.inputs...)
}
