package catalog

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
)

// Before 1.10, docker save wrote a directory for each layer, named by a random id. It holds
// layer.tar and json, a record that names the parent's id. An image is the chain below a layer
// that repositories names, or that is nobody's parent. There are no digests.
const repositoriesFile = "repositories"

func isLegacyStep(files Files, name string) bool {
	return blobName.MatchString(name) && exists(files, name+"/layer.tar")
}

type legacyStep struct {
	v1Step
	parent string
}

func readLegacy(ctx context.Context, c *Catalog, files Files) error {
	steps, err := readLegacySteps(ctx, c, files)
	if err != nil {
		return err
	}
	tops, err := readLegacyNames(ctx, c, files)
	if err != nil {
		return err
	}
	isParent := make(map[string]bool)
	for _, step := range steps {
		isParent[step.parent] = true
	}
	for id := range steps {
		if !isParent[id] && tops[id] == nil {
			tops[id] = []string{}
		}
	}
	for _, id := range slices.Sorted(maps.Keys(tops)) {
		image := Image{Names: slices.Sorted(slices.Values(tops[id])), ids: []string{id}}
		chain, err := legacyChain(steps, id)
		if err == nil {
			err = image.setV1Steps(chain)
		}
		if err := c.add(image, err); err != nil {
			return err
		}
	}
	return nil
}

func readLegacySteps(ctx context.Context, c *Catalog, files Files) (map[string]legacyStep, error) {
	steps := make(map[string]legacyStep)
	total := 0
	for _, id := range slices.Sorted(slices.Values(files.List(".", 2*maxDocuments))) {
		if !isLegacyStep(files, id) {
			continue
		}
		record, err := decode[json.RawMessage](ctx, c, fileBlob(files, id+"/json"))
		if err != nil {
			return nil, err
		}
		total += len(record)
		if total > maxDocumentSize {
			return nil, fmt.Errorf("the records of the layers are past the limit of %d bytes", maxDocumentSize)
		}
		var r v1Record
		if err := json.Unmarshal(record, &r); err != nil {
			return nil, fmt.Errorf("%s/json: %w", id, err)
		}
		steps[id] = legacyStep{v1Step{record, fileBlob(files, id+"/layer.tar")}, r.Parent}
	}
	return steps, nil
}

// readLegacyNames returns the names of each id. An image that was saved by its id has none.
func readLegacyNames(ctx context.Context, c *Catalog, files Files) (map[string][]string, error) {
	names := make(map[string][]string)
	if !exists(files, repositoriesFile) {
		return names, nil
	}
	repositories, err := decode[map[string]map[string]string](ctx, c, fileBlob(files, repositoriesFile))
	for repository, tags := range repositories {
		for tag, id := range tags {
			names[id] = append(names[id], repository+":"+tag)
		}
	}
	return names, err
}

// legacyChain returns the steps up to id, lowest first.
func legacyChain(steps map[string]legacyStep, id string) ([]v1Step, error) {
	var chain []v1Step
	for id != "" || len(chain) == 0 {
		step, found := steps[id]
		if !found {
			return nil, fmt.Errorf("the layer %.200q is missing", id)
		}
		if len(chain) == len(steps) {
			return nil, errors.New("a layer is its own ancestor")
		}
		chain, id = append(chain, step.v1Step), step.parent
	}
	slices.Reverse(chain)
	return chain, nil
}
