"""The components and expressions that users write, and the maximin block's constraints."""
