// Package datetime implements the date, time, timestamp and interval types.
package datetime

import "time"

// LoadZone finds a time zone by its name.
func LoadZone(name string) (*time.Location, error) { return time.LoadLocation(name) }
