"""The pages. Each is whole as it is sent; the browser fetches it again to keep it live."""
