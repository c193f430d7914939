package glob

// Part matches one name of a path.
type Part struct {
	Match Matcher
	// Name, if set, is the only name that Match accepts. A Set then need not ask.
	Name     string
	AnyDepth bool // any number of directories may come before the name
}

// CompilePart is Compile for one name of a path.
func CompilePart(pattern string) (Part, error) { return compilePart(pattern, false) }

// CompileExtendedPart is CompileExtended for one name of a path.
func CompileExtendedPart(pattern string) (Part, error) {
	match, err := CompileExtended(pattern)
	plain, _ := compilePart(pattern, true) // a pattern that fails here has no one name
	return Part{Match: match, Name: plain.Name}, err
}

// Path is a Set of one pattern.
type Path struct{ set *Set }

// NewPath joins one or more parts.
func NewPath(parts []Part) (Path, error) {
	p := Path{new(Set)}
	_, err := p.set.Add(parts)
	return p, err
}

// Match is Set.Locate.
func (p Path) Match(path string) (matches, leadsTo bool) { return p.set.Locate(path) }
