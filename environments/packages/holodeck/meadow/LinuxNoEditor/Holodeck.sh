#!/bin/sh
echo "This stands in for a Holodeck build."
