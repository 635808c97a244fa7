"""A campaign's database. It holds rows and knows nothing of what they mean."""
