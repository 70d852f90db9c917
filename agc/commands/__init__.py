"""What each command does, and what it prints.

A command is a module with a class of options and a function `run`, which returns the exit status. They share these:

    declaring, options, device    what they take
    inputs, file_run, outcomes    going through their inputs
    containers                    what is said of a container
    sets, set_report              what is said of a side file and its files
    console, status               printing, and the exit statuses
"""
