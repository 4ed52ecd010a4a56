package lower

import (
	"github.com/dealdb/dealdb/internal/nearest"
	"github.com/dealdb/dealdb/internal/sqlerr"
)

// suggest adds to an error the known name that is nearest to a wrong one, if any is near.
func suggest(err *sqlerr.Error, wrong string, known []string) *sqlerr.Error {
	if name, ok := nearest.Name(wrong, known); ok {
		return err.WithHint("Did you mean %q?", name)
	}
	return err
}
