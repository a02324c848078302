"""Is the rig sound, and does the site file fit what is stored?"""
